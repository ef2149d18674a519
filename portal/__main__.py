from portal.launch.cli import main

main()
