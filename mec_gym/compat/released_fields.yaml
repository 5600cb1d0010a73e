# The fields that each class declared in release 70cdeda. They name the jobs of its sweeps, so they never change.
Scenario: [slots, slot_s, doppler_hz]
ArrivalScenario: [arrivals, arrival_rate, load, burst_ratio, burst_share, burst_slots, trace, trace_columns,
  skip_bad_rows, split]
OffloadScenario: [observation, users, access_points, servers, ap_slots, server_capacity, min_tasks, max_tasks,
  trace_max_tasks, min_demand, max_demand, hold_slots, max_hold_slots, min_access_cost, max_access_cost,
  reject_cost, channel, area_m, sites, path_loss_exponent, bandwidth_hz, noise_w, min_snr, tx_power_w,
  task_bits, delay_cost_per_s, energy_cost_per_j, window, static]
OffloadFairScenario: []
SiteScenario: [users, servers, access_points, capacity, server_ap, min_demand, max_demand, cpu_hz,
  cycles_per_bit, bandwidth_hz, sites, area_m, path_loss_exponent, tx_power_w, noise_w, min_snr]
SharingScenario: [observation, control, channel, cell_radius_m]
MultiAPScenario: [stay_slots, max_stay_slots]
MultiAPJobsScenario: [work_slots, trace_max_tasks]
MovingScenario: [movement, min_speed_mps, max_speed_mps, speed_factor, memory_s, max_gap_s, split,
  shadowing_db, shadowing_m]
MobileScenario: [observation, migration_s, migration_share]
RadioScenario: [devices, subcarriers, bandwidth_hz, power_w, capacitance, cycles_per_bit, max_cpu_hz,
  server_hz, min_gain, max_gain, profile, delay_spread_s]
CellScenario: [control, observation]
OFDMAScenario: [utility, required_hz, shortfall_penalty]
OFDMAQueueScenario: [job_cycles, buffer_cycles, overflow_delay_s]
DeadlineScenario: [control, observation, job_cycles, min_deadline_slots, max_deadline_slots, battery_j,
  first_charge, harvest_w, harvest_switch, energy_weight]
RequestScenario: [users, stations, clouds, subchannels, subchannel_hz, cloud_hz, machine_hz, device_hz,
  deadlines_s, min_value, max_value, graph, graph_path_cycles, graph_edge_bits, random_graphs, graph_nodes,
  graph_seed, area_m, sites, user_sites, path_loss_exponent, tx_power_w, noise_w, fading, window, static]
AdmissionScenario: [observation, hold_slots, max_hold_slots]
RunningScenario: [observation]
Training: [algo, network, steps, seed, threads, num_envs, rollout_steps, batch_size, epochs, learning_rate,
  final_rate_share, gamma, gae_lambda, clip_range, entropy_weight, log_std, reward_scale, width, depth, pooling,
  pool_waiting, replay_size, n_step, imitate, imitation_share, imitation_rate, oracle, vary, validations,
  validation_episodes, test_episodes, device, oracle_mode, horizon, tries, own_credit, loads, first_oracle,
  first_steps]
