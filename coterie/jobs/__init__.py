"""The analysis loop: each sealed community is a durable job, done in a worker process."""
