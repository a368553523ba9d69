"""The Kafka home of a live yard.

    group -> partition_owner -> yard_processor -> transactions -> index (on every worker) -> cache

The consumer `group` gives each input partition to one worker. Its `partition_owner` finds by `recovery` where to go on,
and hands each event to its `yard_processor`, which runs the same loop as the embedded agent. `transactions` commit
state, plans, receipts and the `checkpoint` together. Every worker follows the `index`, which says where each yard's
state and plan are, and its `cache` reads those that it is asked for. The `journals` are read only as they are wanted.
"""
