"""The Kafka home of a live yard.

    group -> partition_owner -> yard_processor -> transactions -> replica (on every worker)

The consumer `group` gives each input partition to one worker. Its `partition_owner` reads the records' events, and
hands each to its `yard_processor`, which runs the same loop as the embedded agent. `transactions` commit state, plans,
receipts and the `checkpoint` together. Every worker's `replica` follows them, to answer for any yard and take it over.
"""
