"""Any contract on a life that moves between states: care, disability, critical illness, lapses."""
