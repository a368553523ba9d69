"""The agent on Kafka.

    group -> lane (a partition) -> desk (a yard) -> ledger (a transaction) -> mirror (on every worker)

Faust's `group` gives each input partition to one worker. Its `lane` opens the records into `parcels`, and sorts them
to each yard's `desk`, which runs the same loop as the embedded agent. The `ledger` commits state, plans, receipts
and the `checkpoint` together. Every worker's `mirror` follows the result, to answer for any yard and to take it over.
"""
