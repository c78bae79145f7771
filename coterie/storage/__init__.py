"""Everything on disk: the database, the ledger, releases and graph files."""
