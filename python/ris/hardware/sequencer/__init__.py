"""The sequencer: a controller that plays whole bursts on its own clock."""
