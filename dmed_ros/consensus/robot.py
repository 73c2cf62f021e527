"""One robot as a state machine: feed it packets and readings, and take its estimate and packet."""

from collections.abc import Sequence
from dataclasses import replace

from dmed_ros.consensus.dmed import Dmed
from dmed_ros.consensus.neighborhood import Link, Neighborhood
from dmed_ros.consensus.packet import Packet, decode_all
from dmed_ros.consensus.rule import LARGEST, Rule, clip
from dmed_ros.consensus.settings import Settings
from dmed_ros.consensus.settling import CALM_ROUNDS, MOVING, NO_READING, Settling
from dmed_ros.consensus.tracking import Tracking
from dmed_ros.errors import PacketError

_RULES: dict[str, type[Dmed | Tracking]] = {"dmed": Dmed, "tracking": Tracking}
_EPOCHS = 2**32
_MAX_MISSED_RESETS = 100  # an epoch further off than this is another numbering, and no reset


class Robot:
    """A round is: `hear` or `receive` what has arrived, `step`, then send `packet()` to everyone.

    `start_id` is a 32-bit number that is new at each start and that no other robot has.
    """

    def __init__(
        self, name: str, start_id: int, settings: Settings, *, fields: int = 1, channel: str = ""
    ) -> None:
        self.name = name
        self.start_id = start_id
        self.settings = settings
        self.fields = fields
        self.channel = channel
        self.sequence = 0  # rounds since this start
        self.epoch = 0
        self.estimate: tuple[float, ...] | None = None
        self.dropped_packets = 0
        self.last_drop: tuple[int, str] | None = None  # `sequence` at the time, and the cause
        self.last_namesake: int | None = None  # `sequence` when another robot had this name
        self._fingerprint = settings.fingerprint()
        self._reading: Sequence[float] | None = None  # the latest, while it counts as fresh
        self._restart()

    def _restart(self) -> None:
        settings, rule = self.settings, _RULES[self.settings.rule]
        self.round = 0
        self.rules: list[Rule] = [rule(settings, field) for field in range(self.fields)]
        self.neighborhood = Neighborhood(self.start_id, settings.link_timeout_rounds)
        self.heard: list[Link] = []  # alive in the last round
        self.partners: list[Link] = []  # those that hear this robot too and have warmed up
        self.settling = Settling(self.rules)
        self._warm_up_left = 0 if settings.literal else rule.WARM_UP_ROUNDS
        self._unheard_rounds = 0
        self._quorum_rounds = 0

    @property
    def warming(self) -> bool:
        return self._warm_up_left > 0

    @property
    def voting(self) -> bool:
        """Whether the robot's own reading counts toward the median."""
        return self._reading is not None

    @property
    def why_unsettled(self) -> str:
        """What keeps the estimate from being acted on; empty once it is settled."""
        if self.estimate is None:
            return "no estimate yet"
        if not self.heard:
            return "alone"
        if self.warming:
            return "warming up"
        if not self._has_quorum:
            return "too few two-way neighbors"
        if self.settling.hops_to_reading >= NO_READING:
            return "nobody has a fresh reading"
        if self._quorum_rounds < CALM_ROUNDS:  # calm among too few says nothing about more
            return self.settling.unrest or MOVING
        return self.settling.unrest

    @property
    def _has_quorum(self) -> bool:
        return len(self.partners) >= max(1, self.settings.min_neighbors)

    @property
    def settled(self) -> bool:
        return not self.why_unsettled

    def retune(self, **changes: object) -> None:
        """Change settings that are marked live, keeping the estimate."""
        self.settings = replace(self.settings, **changes)  # type: ignore[arg-type]
        self._fingerprint = self.settings.fingerprint()
        self.neighborhood.timeout_rounds = self.settings.link_timeout_rounds
        for rule in self.rules:
            rule.settings = self.settings

    def reset(self) -> None:
        """Start the estimate afresh. The packets carry the reset on to the whole group."""
        self._enter_epoch((self.epoch + 1) % _EPOCHS, self.estimate)

    def _enter_epoch(self, epoch: int, hearsay: Sequence[float] | None) -> None:
        """A robot with no reading starts from `hearsay`, so that it can pass the reset on."""
        self.epoch = epoch
        self._restart()
        self._absorb(self._reading)  # a latched or slow sensor will not repeat itself
        if self.estimate is not None and hearsay is not None:
            if not self.settings.literal:
                for rule, value in zip(self.rules, hearsay, strict=True):
                    rule.estimate = clip(value, LARGEST)
                    rule.stand_alone()
            self.estimate = tuple([rule.estimate for rule in self.rules])

    def stop_voting(self) -> None:
        """Forget the readings, which are stale, but go on passing the consensus along."""
        self._reading = None
        for rule in self.rules:
            rule.readings = 0

    def receive(self, data: bytes) -> None:
        """Hear packets that lie back to back. Any other bytes are dropped and counted."""
        for packet in decode_all(data):
            if isinstance(packet, PacketError):
                self._drop(str(packet))
            else:
                self.hear(packet)

    def hear(self, packet: Packet) -> None:
        if packet.channel != self.channel or packet.start_id == self.start_id:
            return
        if packet.name == self.name:
            self.last_namesake = self.sequence
        elif packet.rule != self.settings.rule:
            self._drop(f"{packet.name} runs rule {packet.rule}, not {self.settings.rule}")
        elif len(packet.estimates) != self.fields:
            self._drop(f"{packet.name} has {len(packet.estimates)} fields, not {self.fields}")
        elif packet.epoch == self.epoch or self._follows_epoch(packet):
            try:
                self.neighborhood.hear(packet)
            except PacketError as error:
                self._drop(str(error))

    def _follows_epoch(self, packet: Packet) -> bool:
        """Take up another epoch, unless the packet is from before a reset."""
        if (self.epoch - packet.epoch) % _EPOCHS <= _MAX_MISSED_RESETS:
            return False
        if (packet.epoch - self.epoch) % _EPOCHS <= _MAX_MISSED_RESETS:
            self._enter_epoch(packet.epoch, packet.estimates)
        else:
            self.epoch = max(self.epoch, packet.epoch)
        return True

    def _drop(self, cause: str) -> None:
        self.dropped_packets += 1
        self.last_drop = (self.sequence, cause)

    def step(self, reading: Sequence[float] | None = None) -> None:
        """Run one round. `reading` is a finite number for each field, or None if none is new."""
        self.sequence += 1
        self.heard = self.neighborhood.end_round()
        if self.estimate is None and reading is None and not self.voting and not self.heard:
            return
        if self.settings.literal:
            self._step_literally(reading)
        else:
            self._step_guarded(reading)
        self.estimate = tuple([rule.estimate for rule in self.rules])
        self.settling.watch(self.partners, self.round)
        self._quorum_rounds = self._quorum_rounds + 1 if self._has_quorum else 0
        self.round += 1

    def _step_literally(self, reading: Sequence[float] | None) -> None:
        fresh = [link for link in self.heard if not link.age]
        for rule in self.rules:
            rule.update(fresh, self.round)
        self._absorb(reading)
        self.partners = self.heard

    def _step_guarded(self, reading: Sequence[float] | None) -> None:
        self._absorb(reading)
        two_way = [link for link in self.heard if link.place >= 0]
        ready = [link for link in two_way if not link.packet.warming]
        if two_way and self._warm_up_left == self.rules[0].WARM_UP_ROUNDS:
            self.round = 0  # rounds spent alone must not shrink the group's steps
        if ready:
            self.round = max(self.round, max([link.round for link in ready]) - 1)

        self.partners = [] if self.warming else ready
        if self.partners:
            self._unheard_rounds = 0
            for rule in self.rules:
                rule.update(self.partners, self.round)
        else:
            self._step_without_partners(two_way)

    def _step_without_partners(self, two_way: Sequence[Link]) -> None:
        has_vote = self.estimate is not None or self.voting
        only_newcomers = all(link.packet.warming for link in self.heard)
        # The first newcomer heard must not sway a robot before the others have had their say.
        unheard = only_newcomers and not two_way
        self._unheard_rounds = self._unheard_rounds + 1 if unheard else 0
        if not self.heard or self._unheard_rounds > self.settings.link_timeout_rounds:
            self._warm_up_left = self.rules[0].WARM_UP_ROUNDS
        # Where its vote would only make a tie, a newcomer defers to those who have warmed up.
        vote_too = has_vote and (only_newcomers or len(self.heard) % 2 == 0)
        for rule in self.rules:
            if self.estimate is None or (unheard and self.warming):
                rule.stand_alone()
            if (self.warming or not two_way) and not (unheard and has_vote):
                rule.warm_up(self.heard, vote_too)
        if self.warming and any(not link.age for link in two_way):
            self._warm_up_left -= 1

    def _absorb(self, reading: Sequence[float] | None) -> None:
        if reading is not None:
            self._reading = reading
            for rule, value in zip(self.rules, reading, strict=True):
                rule.absorb(clip(value, LARGEST))

    def packet(self) -> Packet | None:
        """What to tell the neighbors after this round; None until there is an estimate."""
        if self.estimate is None:
            return None
        heard = tuple([link.packet.start_id for link in self.heard])
        pulls: list[float] = []
        if self.settings.rule == "tracking":
            pulls = [link.pulls[field] for field in range(self.fields) for link in self.heard]
        return Packet(
            self.settings.rule,
            self.name,
            self.channel,
            self.start_id,
            self.sequence,
            self.round,
            self.epoch,
            self._fingerprint,
            self.warming,
            self.settling.hops_to_reading,
            self.settling.calm_rounds,
            self.estimate,
            tuple([rule.detail for rule in self.rules]),
            heard,
            tuple(pulls),
            tuple(self.settling.noises),
            self.rules[0].link_weight,
        )
