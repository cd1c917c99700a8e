"""The terms of the bluefin procedures (Preece and others 2019; Hillary, Preece and Davies 2019)."""
