"""The database: schema, connections, upgrades, change history and backups."""
