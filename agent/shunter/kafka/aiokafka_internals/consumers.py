"""A consumer's group and positions, and its end."""

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError


async def check_coordinator(consumer: AIOKafkaConsumer) -> KafkaError | None:
    """A failure in the group's protocol is otherwise raised only by the next fetch, which may never come.

    Gives one after which aiokafka tries again, and raises one that has ended its work.
    """
    try:
        consumer._coordinator.check_errors()
    except KafkaError as error:
        if consumer._coordinator._coordination_task.done():
            raise
        return error
    return None


async def request_rejoin(consumer: AIOKafkaConsumer) -> None:
    """There is no public way to ask for the assignment again."""
    consumer._coordinator.request_rejoin()


def known_positions(consumer: AIOKafkaConsumer) -> dict[TopicPartition, int]:
    """`position` would wait for those that are not known."""
    subscription = consumer._subscription.subscription
    assignment = subscription and subscription.assignment
    states = {each: assignment.state_value(each) for each in assignment.tps} if assignment else {}
    return {each: state.position for each, state in states.items() if state.has_valid_position}


async def abandon_consumer(consumer: AIOKafkaConsumer) -> None:
    """`stop` does not get as far as the connections if the broker is away."""
    await consumer._client.close()
