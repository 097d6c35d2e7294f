"""What only profiles of versions 1 and 2 need, to raise the alarms that they always did."""
