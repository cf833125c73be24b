"""The state file: its schema, migrations, stored forms, outbox, silences and history."""
