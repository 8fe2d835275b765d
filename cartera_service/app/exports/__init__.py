"""Results and tariffs as files. Users' text stays text in each of them."""
