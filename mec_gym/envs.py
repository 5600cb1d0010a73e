"""A class for each environment id: what `gym.make` returns, and what `help()` shows.

`OffloadEnv(servers=6)` is `gym.make("mec_gym/Offload-v0", servers=6)` without Gymnasium's wrappers. Every
class also takes `preset`, `config`, `render_mode` and `uniform_info`, which `MecEnv` describes.

Every observation is a flat `Box(-10, 10)` of float32, made of named parts. `print(env.layout)` lists
their features, and `env.layout.split(observation)` gives each part in its own shape. The `raw` observation
is the state alone. The `features` observation holds engineered features, which advise the agent.
"""

from typing import TYPE_CHECKING, Any

from mec_gym.adapters.single import MecEnv

if TYPE_CHECKING:
    import pandas as pd


class OffloadEnv(MecEnv):
    """`mec_gym/Offload-v0`: send each arriving task through an access point to a server, or reject it.

    One step decides one task. A placed task holds a connection of its access point and a share of its server
    for a known number of slots, so accepting it now can force rejections later. The allocator to beat is the
    centralised greedy algorithm (`cga`).

    ## Action

    `Discrete(1 + access_points * servers)`. Action 0 rejects the task, and `1 + ap * servers + server` takes
    that path. A path that is out of range or full is masked. Choosing it rejects the task and sets
    `info["invalid_action"]`.

    ## Observation

    - `task`: the demand and holding time of the task at hand.
    - `ap`, `server`: how full each is, and the task's upload to each access point.
    - `path`, `allowed`: each path's access cost, and the action mask.
    - `waiting`, `waiting_link`: the slot's next tasks.

    ## Reward

    Minus the task's cost, which is `reject_cost` for a rejected task, and otherwise

        delay_cost_per_s * upload time + energy_cost_per_j * upload energy + the path's access cost

    The score is the mean cost per task. Lower is better.

    ## Episode end

    The episode is truncated after the last task of the last slot, so its number of steps varies. The `paper`
    preset is one static problem, and terminates.

    ## Arguments

    - `users=20`, `access_points=8`, `servers=4`: the size of the system.
    - `ap_slots=5`, `server_capacity=45`: the connections of an access point, and the compute of a server.
    - `arrival_rate=3`, `hold_slots=10`: the mean jobs per slot, and a task's holding time in slots.
    - `reject_cost=25`: the cost of a rejected task.
    - `slots=128`: the length of an episode.
    - `trace=None`: a workload file to take the jobs from.
    - `observation="features"`: `raw` gives the state alone.

    `mec-gym config Offload-v0` lists every field.
    """

    default_id = "mec_gym/Offload-v0"


class OffloadFairEnv(MecEnv):
    """`mec_gym/OffloadFair-v0`: offload tasks so that the worst-off user of each slot pays little.

    The system is that of `OffloadEnv`, and one step decides one task. Here a job brings several tasks, and a
    user's cost in a slot is the mean cost of its tasks. The allocator to beat is the fairness-based greedy
    algorithm (`fga`).

    ## Action

    `Discrete(1 + access_points * servers)`, masked as in `OffloadEnv`. Action 0 rejects the task, and
    `1 + ap * servers + server` takes that path.

    ## Observation

    - `task`: the task at hand, and how its user stands against the slot's worst-off user.
    - `ap`, `server`, `path`, `allowed`, `waiting`, `waiting_link`: as in `OffloadEnv`.

    ## Reward

    Minus the rise in the largest user cost of the slot. A task that is still waiting counts at the least that
    it could cost with every path free, so a slot's first step also pays the least that its worst-off user can
    cost. The rewards of a slot add up to minus its largest user cost.

    The score is the mean of that cost over the slots that have tasks. Lower is better.

    ## Episode end

    The episode is truncated after the last task of the last slot, so its number of steps varies. The `paper`
    preset is one static problem, and terminates.

    ## Arguments

    - `users=20`, `access_points=8`, `servers=4`: the size of the system.
    - `min_tasks=2`, `max_tasks=4`: the range of the number of tasks in a job.
    - `arrival_rate=3`, `hold_slots=3`: the mean jobs per slot, and a task's holding time in slots.
    - `window=24`: how many tasks of a slot a policy sees at once.
    - `slots=64`: the length of an episode.
    - `observation="features"`: `raw` gives the state alone.

    `mec-gym config OffloadFair-v0` lists every field.
    """

    default_id = "mec_gym/OffloadFair-v0"


class MultiAPEnv(MecEnv):
    """`mec_gym/MultiAP-v0`: share servers and wireless links fairly among users who come and go.

    One step allocates one slot. Each user has an endless supply of identical tasks, which need CPU and memory
    on a server and bandwidth at that server's access point. Its utility is the number of tasks that it runs.
    The allocator to beat is Maximum Task Product (`mtp`).

    ## Action

    `Box(-1, 1, (users, servers))`. An entry `a` asks for `(a + 1) / 2` of the tasks that the user could run
    with that server to itself. The requests for a server are divided by the worst overload of its CPU, memory
    and link, so every action is feasible. The rows of absent users are ignored.

    With `control="weights"` it is `Box(-1, 1, (users,))`, and `mtp` allocates with the weights `exp(4 * a)`.

    ## Observation

    - `system`: how crowded the system is.
    - `server`: each server's CPU and memory.
    - `user`: whether each user is present, and what one of its tasks needs.
    - `cell`: what each user could run on each server.

    ## Reward

    The Nash welfare: the geometric mean, over the users in range, of each one's utility divided by its
    utility under an equal split of everything. It is 1 in a slot with no such user.

    The score is the mean reward. Higher is better.

    ## Episode end

    The episode is truncated after `slots` steps.

    ## Arguments

    - `users=12`: the most users that are served at once. One who finds the system full is turned away.
    - `servers=9`, `access_points=5`: the size of the system.
    - `arrival_rate=0.35`, `stay_slots=20`: the mean new users per slot, and a user's stay in slots.
    - `slots=256`: the length of an episode.
    - `control="direct"`: the form of the action.
    - `observation="features"`: `raw` gives the state alone.

    `mec-gym config MultiAP-v0` lists every field.
    """

    default_id = "mec_gym/MultiAP-v0"


class MultiAPJobsEnv(MecEnv):
    """`mec_gym/MultiAPJobs-v0`: share servers and wireless links so that finite jobs finish soon.

    The system is that of `MultiAPEnv`, and one step allocates one slot. Here a user is a job with finite
    work, which falls in each slot by the number of tasks that it runs. The allocator to beat is Maximum Task
    Product (`mtp`), which ignores how much work is left.

    ## Action

    `Box(-1, 1, (users, servers))`: how much of each server each job asks for, as in `MultiAPEnv`.

    With `control="weights"` it is `Box(-1, 1, (users,))`, and `mtp` allocates with the weights `exp(4 * a)`.

    ## Observation

    - `system`: how crowded the system is, and the length of the queue.
    - `user`: whether each job is present, what one of its tasks needs, and the work that it has left.
    - `server`, `cell`: each server's CPU and memory, and what each job could run on it.

    ## Reward

    Minus the number of jobs in the system during the slot, whether in service or in the queue.

    The score is a job's mean time in the system, in seconds: `-sum(rewards) * slot_s / jobs`. An unfinished
    job counts with its age. Lower is better.

    ## Episode end

    The episode is truncated after `slots` steps.

    ## Arguments

    - `users=12`: the most jobs that are served at once. The others queue in order of arrival.
    - `servers=9`, `access_points=5`: the size of the system.
    - `arrival_rate=0.4`, `work_slots=200`: the mean jobs per slot, and a job's mean work in tasks × slots.
    - `slots=256`: the length of an episode.
    - `control="direct"`: the form of the action.
    - `observation="features"`: `raw` gives the state alone.

    `mec-gym config MultiAPJobs-v0` lists every field.
    """

    default_id = "mec_gym/MultiAPJobs-v0"


class MultiAPMobileEnv(MecEnv):
    """`mec_gym/MultiAPMobile-v0`: hand moving users over to another site when that is worth a migration.

    One step attaches every user to a site, which is an access point and its servers, for one slot. Maximum
    Task Product (`mtp`) then shares each site among its users. After a handover, a user gets only a share of
    its utility until its service has migrated. The allocator to beat, also named `mtp`, sends each user to
    the site where it would get the most tasks if it could use them all.

    ## Action

    `MultiDiscrete([access_points] * users)`: each user's site. A site is masked if it has no server, or if it
    is out of range while another is in range, unless the user is already there. A user that chooses a masked
    site stays where it is, or in the first slot joins its strongest, and `info["invalid_action"]` is set.
    A site whose servers are all down is masked too, and its users are handed over.

    ## Observation

    - `system`, `server`, `behind`: the cost of a migration, each server's capacity, and its site.
    - `site`: each site's capacity and number of users.
    - `user`: what each user's tasks need, how fast it moves, and what is left of its migration.
    - `link`, `allowed`: each user's signal and distance to each site with their trends, and the action mask.

    There is only this raw observation, and it shows nothing of the path ahead.

    ## Reward

    The Nash welfare: the geometric mean, over the users, of each one's utility divided by its utility under
    an equal split of every site. Utility is the number of tasks that a user runs, less what migration takes.

    The score is the mean reward. Higher is better.

    ## Episode end

    The episode is truncated after `slots` steps.

    ## Arguments

    - `users=12`, `servers=9`, `access_points=5`: the size of the system.
    - `movement="waypoint"`: the model of movement, which may also be `gauss-markov` or a file of tracks.
    - `min_speed_mps=5`, `max_speed_mps=20`: the range of the users' speeds.
    - `migration_s=3`, `migration_share=0.25`: a migration's length, and the utility that is kept meanwhile.
    - `slots=128`, `slot_s=1`: the length of an episode, and of a slot.

    `mec-gym config MultiAPMobile-v0` lists every field.
    """

    default_id = "mec_gym/MultiAPMobile-v0"


class OFDMAEnv(MecEnv):
    """`mec_gym/OFDMA-v0`: share fading subcarriers, power and a server for the most processing capacity.

    One step allocates one slot of an orthogonal frequency-division multiple access (OFDMA) uplink. A device
    splits its power between its own CPU and offloading, and its capacity is the sum of the two speeds. No
    action affects a later slot. The allocator to beat is water-filling (`waterfilling`).

    ## Action

    `MultiDiscrete([devices] * subcarriers)`: each subcarrier's owner. The environment then sets the power
    that is best for those owners.

    With `control="direct"` it is `Box(-1, 1, (devices, 1 + subcarriers))`: each device's bids of power for
    its CPU and for each subcarrier, from none of its budget to all. The highest bid takes a subcarrier, and
    an overdrawn budget or an overloaded server is scaled back.

    With `control="weights"` it is `Box(-1, 1, (devices,))`, and water-filling allocates with the weights
    `(a + 1) / 2`.

    ## Observation

    - `system`: how scarce the server is, what a device requires, and which utility counts.
    - `device`, `subcarrier`: a summary of the channels of each.
    - `link`: each device's signal-to-noise ratio on each subcarrier, and how it compares with the others.

    ## Reward

        (utility - shortfall_penalty * mean shortfall below required_hz) / (ceiling / devices)

    The utility is the mean, the geometric mean or the least of the devices' capacities. The ceiling is the
    total capacity with every CPU at its fastest and the server full.

    The score is the mean reward. Higher is better.

    ## Episode end

    The episode is truncated after `slots` steps.

    ## Arguments

    - `devices=5`, `subcarriers=10`: the size of the cell.
    - `power_w=0.1`, `server_hz=2e9`: a device's power budget, and the server's capacity.
    - `utility="sum"`: the mean capacity; `log` is the geometric mean, and `maxmin` the least.
    - `required_hz=0`, `shortfall_penalty=2`: the capacity that a device needs, and the price of lacking it.
    - `slots=128`: the length of an episode.
    - `control="subcarriers"`: the form of the action.
    - `observation="features"`: `raw` gives the state alone.

    `mec-gym config OFDMA-v0` lists every field.
    """

    default_id = "mec_gym/OFDMA-v0"


class OFDMAQueueEnv(MecEnv):
    """`mec_gym/OFDMAQueue-v0`: share subcarriers and power so that the devices' queues stay short.

    The cell is that of `OFDMAEnv`, and one step allocates one slot. Here jobs add cycles to a queue on each
    device, and the device's capacity drains it. The allocator to beat is water-filling (`waterfilling`),
    which ignores the queues.

    ## Action

    `MultiDiscrete([devices] * subcarriers)`: each subcarrier's owner. The environment then sets the power
    that gives those owners the most total capacity.

    With `control="direct"` it is `Box(-1, 1, (devices, 1 + subcarriers))`, and with `control="weights"` it is
    `Box(-1, 1, (devices,))`. Both work as in `OFDMAEnv`.

    ## Observation

    - `system`: the load and the backlog of the whole cell.
    - `device`: each device's backlog, and a summary of its channels.
    - `subcarrier`, `link`: as in `OFDMAEnv`.

    ## Reward

        -(cycles left in the queues + cycles dropped * overflow_delay_s / slot_s) / mean cycles per slot

    The divisor is the work that arrives in a mean slot. Work is dropped when it overflows a buffer.

    The score is the mean time that work waits before the slot that serves it, in seconds. Lower is better.

    ## Episode end

    The episode is truncated after `slots` steps.

    ## Arguments

    - `devices=5`, `subcarriers=10`, `server_hz=8e9`: the size of the cell, and the server's capacity.
    - `arrival_rate=6`, `job_cycles=2.5e7`: the mean jobs per slot over all devices, and a job's mean work.
    - `buffer_cycles=1e9`, `overflow_delay_s=5`: a queue's size, and the delay charged for dropped work.
    - `slots=128`: the length of an episode.
    - `control="subcarriers"`: the form of the action.
    - `observation="features"`: `raw` gives the state alone.

    `mec-gym config OFDMAQueue-v0` lists every field.
    """

    default_id = "mec_gym/OFDMAQueue-v0"


class OFDMADeadlineEnv(MecEnv):
    """`mec_gym/OFDMADeadline-v0`: spend harvested energy so that few jobs miss their deadlines.

    The cell is that of `OFDMAEnv`, and one step allocates one slot. Each device serves its jobs earliest
    deadline first, from a battery that a random harvest refills, so energy that is spent now may be lacking
    later. The allocator to beat is water-filling (`waterfilling`) at full power.

    ## Action

    `Box(-1, 1, (devices, 2))`. A device's first entry `a` offers `(a + 1) / 2` of the power that its budget
    and its battery allow. Its second entry, if above 0, gives up its most urgent job. Water-filling then
    assigns the subcarriers and splits each device's power.

    With `control="direct"` it is `Box(-1, 1, (devices, 2 + subcarriers))`: the power for the CPU, the same
    entry for giving up, and a bid for each subcarrier as in `OFDMAEnv`.

    ## Observation

    - `system`: the arrival rate, the mean deadline and the server's capacity.
    - `device`: each device's hardware, battery and harvest.
    - `queue`: the work and the slots that each waiting job has left.
    - `link`: each device's signal-to-noise ratio on each subcarrier.

    There is only this raw observation.

    ## Reward

        -(missed jobs + energy_weight * joules spent)

    A job is missed if it expires, is given up, or finds its queue full. `info["cost"]` holds the joules.

    The score is `-sum(rewards) / jobs`, which by default is the share of jobs missed. Lower is better.

    ## Episode end

    The episode is truncated after `slots` steps. Jobs stop arriving before that, so that their deadlines
    fall within an episode that is at least twice as long as `max_deadline_slots`.

    ## Arguments

    - `devices=5`, `subcarriers=10`: the size of the cell.
    - `arrival_rate=2.5`, `job_cycles=6e6`: the mean jobs per slot over all devices, and a job's mean work.
    - `min_deadline_slots=4`, `max_deadline_slots=20`: the range of a job's deadline.
    - `battery_j=0.05`, `harvest_w=0.04`: a battery (`None` is mains power), and the harvest while it is on.
    - `energy_weight=0`: how many missed jobs a joule costs.
    - `slots=128`: the length of an episode.
    - `control="budgets"`: the form of the action.

    `mec-gym config OFDMADeadline-v0` lists every field.
    """

    default_id = "mec_gym/OFDMADeadline-v0"


class AdmissionEnv(MecEnv):
    """`mec_gym/Admission-v1`: admit each bid for subchannels and a virtual machine, or reject it.

    One step decides one bid: a request whose task graph needs the cloud to meet its deadline. An admitted bid
    holds subchannels of its base station and a virtual machine in that station's cloud for as long as its
    task runs, so a faster machine is free again sooner. The allocator to beat is the joint communication and
    computation mechanism (`jcc`).

    ## Action

    `Discrete(1 + len(machine_hz))`. Action 0 rejects the bid, and `1 + type` admits it on that type of
    machine, with the fewest subchannels that meet its deadline. A type that misses the deadline or does not
    fit is masked. Choosing it rejects the bid and sets `info["invalid_action"]`.

    ## Observation

    - `bid`: the value of the bid at hand, and the loads of its station and cloud.
    - `machine`, `allowed`: what it would hold on each type of machine and for how long, and the action mask.
    - `station`, `cloud`, `wiring`: the size and load of each, and which cloud serves each station.
    - `own_booked`, `station_booked`, `cloud_booked`: the shares that are booked in each slot ahead.
    - `waiting`, `waiting_station`, `waiting_machine`: the slot's next bids.

    There is only this raw observation.

    ## Reward

    The bid's value if it is admitted, and otherwise 0.

    The score is the sum of the rewards. Higher is better.

    ## Episode end

    The episode is truncated after the last bid of the last slot, so its number of steps varies. The `paper`
    preset is one auction, and terminates.

    ## Arguments

    - `users=200`, `stations=6`, `clouds=3`: the size of the system.
    - `subchannels=15`, `machine_hz=(5e9, 1e10, 2e10)`: a station's subchannels, and the types of machine.
    - `arrival_rate=5`: the mean requests per slot, of which only some become bids.
    - `graph=None`: a file with a task graph or workflow, in place of the two that are built in.
    - `slots=128`, `slot_s=0.1`: the length of an episode, and of a slot.

    `mec-gym config Admission-v1` lists every field.
    """

    default_id = "mec_gym/Admission-v1"


class AdmissionV0Env(MecEnv):
    """`mec_gym/Admission-v0`: admit or reject bids that hold their resources for a random time.

    The system is that of `AdmissionEnv`, and one step decides one bid. Here a bid's holding time is drawn and
    shown to the agent, and has nothing to do with how long its task runs. The allocator to beat is the joint
    communication and computation mechanism (`jcc`).

    ## Action

    `Discrete(1 + len(machine_hz))`, masked as in `AdmissionEnv`. Action 0 rejects the bid, and `1 + type`
    admits it on that type of machine.

    ## Observation

    - `bid`: the value and holding time of the bid at hand, and the state of its station and cloud.
    - `system`: how much of the whole system is booked ahead.
    - `machine`, `allowed`: what the bid would hold on each type of machine, and the action mask.
    - `waiting`: the slot's next bids.

    ## Reward

    The bid's value if it is admitted, and otherwise 0.

    The score is the sum of the rewards. Higher is better.

    ## Episode end

    The episode is truncated after the last bid of the last slot, so its number of steps varies. The `paper`
    preset is one auction, and terminates.

    ## Arguments

    - `users=200`, `stations=6`, `clouds=3`: the size of the system.
    - `subchannels=15`, `machine_hz=(5e9, 1e10, 2e10)`: a station's subchannels, and the types of machine.
    - `arrival_rate=7`, `hold_slots=8`: the mean requests per slot, and a bid's holding time in slots.
    - `slots=128`: the length of an episode.
    - `observation="features"`: `raw` gives the state alone, with the parts of `AdmissionEnv`.

    `mec-gym config Admission-v0` lists every field.
    """

    default_id = "mec_gym/Admission-v0"


class LocalOrEdgeEnv(MecEnv):
    """`mec_gym/LocalOrEdge-v0`: run each task on its device, or send it to a server, before its deadline.

    One step is one slot, in which each device may get a task. A task queues for its device's CPU, or for its
    radio and then for a server. Senders share a server's band, and queues share its cycles. The reference
    policy (`greedy`) gives each task in turn the option of least estimated cost.

    ## Action

    `MultiDiscrete([1 + servers] * devices)`: 0 runs the device's new task locally, and `j` sends it to server
    `j - 1`. With `candidates`, `j` is the device's j-th nearest server. The entry of a device with no task is
    ignored, and its mask allows only 0.

    ## Observation

    - `system`: the load, the time left and the cost of a drop.
    - `device`: each device's new task, and what its energy costs.
    - `option`, `allowed`: the speed, queues and reported channel of each option, and the action mask.

    There is only this raw observation. It holds the totals of each queue, and not the tasks in it.

    ## Reward

    Minus the time and energy that tasks spend in the slot. Over its life, a task costs

        (its delay in seconds, or drop_cost if it is dropped) + energy_weight * its joules

    The score is the mean cost per task. Lower is better.

    ## Episode end

    The episode terminates after `slots` steps. The last step plays what is still queued to its end.

    ## Arguments

    - `devices=20`, `servers=4`, `candidates=None`: the size of the system, and the servers open to a device.
    - `arrival_rate=0.2`: the chance of a task, per device and slot.
    - `drop_cost=2`, `energy_weight=1`: what a drop and a joule cost, in seconds.
    - `uplink="fading"`: `fixed` gives every sender the same rate, as the presets `tang-wong` and `qeco` do.
    - `slots=100`, `slot_s=0.1`: the length of an episode, and of a slot.
    - `tasks=None`: a table of tasks to replay exactly.

    `mec-gym config LocalOrEdge-v0` lists every field.
    """

    default_id = "mec_gym/LocalOrEdge-v0"

    def outcomes(self) -> "pd.DataFrame":
        """After an episode, a row for each task.

        The columns are those of a `tasks` table, and `action`, `server` (NaN if the task ran locally),
        `delay_slots` (NaN if it was dropped) and `energy_j`.
        """
        simulator: Any = self.simulator
        return simulator.outcomes(0)
