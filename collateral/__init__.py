from portal import moved

moved.install()
