"""The one reader of uploaded files. An ordinary file reads as a clean one does; an ambiguous one is asked about."""
