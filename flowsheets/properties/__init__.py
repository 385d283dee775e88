"""Water, steam and flue gas."""
