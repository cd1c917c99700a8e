"""One router per resource. Routes only parse, call and answer."""
