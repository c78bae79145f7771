"""What a stored crawl says of a community: who is in it, who matters, what it is about and how it connects."""
