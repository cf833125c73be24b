"""The state file: its schema, migrations, stored forms, outbox and silences."""
