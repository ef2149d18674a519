"""What contracts are worth. A pricer is handed its market, and floats live only in here."""
