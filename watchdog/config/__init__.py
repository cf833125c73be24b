"""Reading rules files, and the settings that every section shares."""
