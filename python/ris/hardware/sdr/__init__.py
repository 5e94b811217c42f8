"""Software radios that listen to a steady tone, for a meter or for a link."""
