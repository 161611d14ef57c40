"""Tables against one another: what is impossible is refused, and what is unlikely is a doubt."""
