"""How precise a tagging programme would be (Hillary and Day 2018, appendix 4)."""
