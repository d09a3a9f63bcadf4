asyncapi: 3.0.0
info:
  title: bladepulse
  version: "1"
  license: {name: MIT}
  description: >-
    Every MQTT topic, as the host sees it. Subscribers need only `alarm`, `status` and `host`; `scada` is for
    the site to write, and the rest is the protocol between a gateway and its host.
    Readers must ignore fields that they do not know. A `change` is
    a relative change of harvest, and a `frequency_change` one of the first edgewise frequency, so 0.02 is 2 %.
defaultContentType: application/json

servers:
  broker:
    host: 127.0.0.1:1883
    protocol: mqtt
    protocolVersion: 3.1.1

channels:
  alarm:
    address: bladepulse/{site}/{turbine}/alarms/{id}
    description: >-
      Retained while the alarm is open. On closing it is sent once more, not retained, with the state `closed`.
      A message of zero length then removes the retained one. The host also sends one to
      `bladepulse/{site}/-/alarms/-`, to prove that it may write here.
    parameters:
      site: &site {description: The wind farm.}
      turbine: &turbine {description: Unique within its site.}
      id: {description: "The same for one fault through every revision, restart, restore and renaming."}
    messages:
      alarm: {payload: {$ref: "#/components/schemas/Alarm"}}
  status:
    address: bladepulse/{site}/{turbine}/status
    description: >-
      Retained, and sent when it changes and before it expires. A message of zero length means that the turbine
      was retired or renamed.
    parameters: &names {site: *site, turbine: *turbine}
    messages:
      status: {payload: {$ref: "#/components/schemas/TurbineStatus"}}
  host:
    address: bladepulse/hosts/{name}
    description: >-
      Retained, renewed every 10 s, and the host's will. While `online` is false, or once `expires` has passed,
      its sites' alarms and statuses are stale.
    parameters:
      name: {description: "From --name; else the host's first site, or `all`."}
    messages:
      host: {payload: {$ref: "#/components/schemas/HostStatus"}}
  presence:
    address: bladepulse/{site}/{turbine}/gateway/presence
    description: Retained, and the gateway's will.
    parameters: *names
    messages:
      presence: {payload: {$ref: "#/components/schemas/Presence"}}
  report:
    address: bladepulse/{site}/{turbine}/gateway/report
    description: Retained. Sent on connecting, on a change, and at least every `interval_s`.
    parameters: *names
    messages:
      report: {payload: {$ref: "#/components/schemas/Report"}}
  events:
    address: bladepulse/{site}/{turbine}/gateway/events
    description: The host takes only the next event of a stream. The gateway sends again from the last `ack`.
    parameters: *names
    messages:
      event: {payload: {$ref: "#/components/schemas/Event"}}
  ack:
    address: bladepulse/{site}/{turbine}/host/ack
    description: Answers reports and events with the last event that is on the host's disk.
    parameters: *names
    messages:
      ack: {payload: {$ref: "#/components/schemas/Ack"}}
  reset:
    address: bladepulse/{site}/{turbine}/host/reset
    description: Repeated while the gateway is online, until an event's `reset_done` names it.
    parameters: *names
    messages:
      reset: {payload: {$ref: "#/components/schemas/Reset"}}
  swap:
    address: bladepulse/{site}/{turbine}/host/swap
    description: A blade has a new node. Repeated as a reset is, and only to a gateway of protocol 2.
    parameters: *names
    messages:
      swap: {payload: {$ref: "#/components/schemas/Swap"}}
  retired:
    address: bladepulse/{site}/{turbine}/host/retired
    description: Retained while the turbine is retired, for a host that loses its folder.
    parameters: *names
    messages:
      retired: {payload: {$ref: "#/components/schemas/Retirement"}}
  scada:
    address: bladepulse/{site}/{turbine}/scada
    description: >-
      Rows of the turbine's own log, which the site publishes and the gateway reads. The host takes no part.
      Rows may be late, repeated or missing.
    parameters: *names
    messages:
      scada: {payload: {$ref: "#/components/schemas/Scada"}}

operations:
  publishAlarm: {action: send, channel: {$ref: "#/channels/alarm"}, bindings: &retained {mqtt: {qos: 1, retain: true}}}
  publishStatus: {action: send, channel: {$ref: "#/channels/status"}, bindings: *retained}
  publishHost: {action: send, channel: {$ref: "#/channels/host"}, bindings: *retained}
  hearPresence: {action: receive, channel: {$ref: "#/channels/presence"}, bindings: *retained}
  hearReport: {action: receive, channel: {$ref: "#/channels/report"}, bindings: *retained}
  hearEvent: {action: receive, channel: {$ref: "#/channels/events"}, bindings: {mqtt: {qos: 1, retain: false}}}
  acknowledge: {action: send, channel: {$ref: "#/channels/ack"}, bindings: {mqtt: {qos: 0, retain: false}}}
  reset: {action: send, channel: {$ref: "#/channels/reset"}, bindings: {mqtt: {qos: 1, retain: false}}}
  swap: {action: send, channel: {$ref: "#/channels/swap"}, bindings: {mqtt: {qos: 1, retain: false}}}
  retire: {action: send, channel: {$ref: "#/channels/retired"}, bindings: *retained}
  hearScada: {action: receive, channel: {$ref: "#/channels/scada"}, bindings: {mqtt: {qos: 1, retain: false}}}

components:
  schemas:
    Time: {type: string, format: date-time, pattern: "Z$"}
    TimeOrNull: {type: [string, "null"], format: date-time, pattern: "Z$"}
    Interval: {type: [array, "null"], items: {type: number}, minItems: 2, maxItems: 2, description: "95 %, low then high."}
    Blade: {enum: [1, 2, 3, null], description: Null where no one blade is meant.}
    Level: {enum: [advisory, warning, critical]}
    Status:
      enum: [learning, healthy, damage, undetermined, sensor]
      description: >-
        The kind of the gravest alarm that the detector holds, if it holds any but `ice`. It is `sensor` too
        while a gateway is online and its pulses are not being judged.
    Version: {const: 1, description: A message of a higher version is counted and dropped.}
    Identifier: {type: string, pattern: "^[0-9a-f]{8,32}$"}
    Serial: {type: integer, minimum: 0}
    NumberOrNull: {type: [number, "null"]}
    ByBlade: {type: array, items: {type: [number, "null"]}, minItems: 3, maxItems: 3, description: From blade 1 to 3.}
    Witnesses: {type: array, items: {enum: [harvest, frequency]}, description: Those that show the fault.}
    BaselineLost:
      type: boolean
      description: The gateway lost its store, so the sizes are the last known ones with any growth since.
    Protocol: {type: integer, description: "What the sender speaks: 2, or without this field 1."}
    Gateway:
      type: [string, "null"]
      description: Made from the turbine's secret, so it outlives the store and the name. Null in protocol 1.
    Run: {type: [string, "null"], description: New at each start of the gateway. Null in protocol 1.}
    Addressee: {type: [string, "null"], description: The `gateway` that is meant; null for any.}
    AlongSpan:
      type: array
      description: The change at each station of the blade, root first.
      items:
        type: object
        required: [station, change, change_interval]
        properties:
          station: {type: string}
          change: {type: number}
          change_interval: {$ref: "#/components/schemas/Interval"}

    Alarm:
      type: object
      required: [id, site, turbine, kind, level, state, message, blade, station, raised, onset, change, change_interval]
      properties:
        id: {type: string, pattern: "^[0-9a-f]{12}$"}
        site: {type: string}
        turbine: {type: string}
        kind: {enum: [damage, undetermined, sensor, ice, offline, gateway]}
        level: {$ref: "#/components/schemas/Level"}
        state: {enum: [unacknowledged, acknowledged, returned_to_normal, shelved, closed]}
        message: {type: string, description: One sentence for a person. Its wording may change.}
        reason: {type: string, description: The cause in a few words.}
        raised: {$ref: "#/components/schemas/Time"}
        onset: {$ref: "#/components/schemas/Time", description: When the fault most likely began.}
        updated: {$ref: "#/components/schemas/TimeOrNull", description: When the detector last revised it.}
        cleared: {$ref: "#/components/schemas/TimeOrNull", description: When the fault ended or was reset.}
        blade: {$ref: "#/components/schemas/Blade"}
        station: {type: [string, "null"]}
        change: {type: [number, "null"]}
        change_interval: {$ref: "#/components/schemas/Interval"}
        witnesses: {$ref: "#/components/schemas/Witnesses"}
        frequency_change: {type: [number, "null"]}
        frequency_change_interval: {$ref: "#/components/schemas/Interval"}
        baseline_lost: {$ref: "#/components/schemas/BaselineLost"}
        along_span: {$ref: "#/components/schemas/AlongSpan"}
        trend_per_month: {type: [number, "null"], description: The growth of `change`.}
        trend_sd_per_month: {type: [number, "null"], description: Its standard deviation.}
        next_level:
          type: [object, "null"]
          description: >-
            When the trend of harvest reaches the next level, with a 95 % interval. A null time is never, or
            over ten years away.
          required: [level, change, expected, earliest, latest]
          properties:
            level: {$ref: "#/components/schemas/Level"}
            change: {type: number, description: Where that level starts.}
            expected: {$ref: "#/components/schemas/TimeOrNull"}
            earliest: {$ref: "#/components/schemas/TimeOrNull"}
            latest: {$ref: "#/components/schemas/TimeOrNull"}
        shelved_until: {$ref: "#/components/schemas/TimeOrNull"}
        reset_pending: {type: boolean, description: "An operator has reset it or swapped its node, and the gateway has yet to confirm."}
        location: {$ref: "#/components/schemas/Location"}
    Location:
      type: [object, "null"]
      description: From the `bladepulse locate` result that was last attached.
      required: [damage, by, attached]
      properties:
        version: {const: 1}
        summary: {type: string}
        length_m: {type: [number, "null"]}
        by: {type: string}
        attached: {$ref: "#/components/schemas/Time"}
        damage:
          type: array
          description: Likeliest first.
          items:
            type: object
            required: [span_m, interval_m]
            properties:
              span_m: &span {type: number, description: From the blade's root.}
              interval_m: &interval {type: array, items: {type: number}, minItems: 2, maxItems: 2}
              probability: &probability {type: [number, "null"]}
              extent_m: {type: [number, "null"]}
              stiffness_loss: {type: [number, "null"]}
              crack_depth: {type: [number, "null"]}
              rivals:
                type: array
                description: Other places that fit.
                items: {type: object, properties: {span_m: *span, interval_m: *interval, probability: *probability}}
    TurbineStatus:
      type: object
      required: [site, turbine, status, online]
      properties:
        site: {type: string}
        turbine: {type: string}
        status: {$ref: "#/components/schemas/Status"}
        online: {type: boolean, description: "While false, `status` is the last that is known."}
        judged: {type: boolean, description: Whether its pulses are being judged and the verdict reaches the host.}
        time: {$ref: "#/components/schemas/Time", description: When the host sent this.}
        expires: {$ref: "#/components/schemas/Time", description: "After this it says nothing, as the host is gone."}
    HostStatus:
      type: object
      required: [host, online, sites]
      properties:
        host: {type: string}
        online: {type: boolean}
        sites: {type: array, items: {type: string}, description: Empty for every site.}
        run: {type: string, description: New at each start. It tells two hosts of one name apart.}
        problems: {type: array, items: {type: string}, description: Why it cannot be trusted just now.}
        time: {$ref: "#/components/schemas/TimeOrNull", description: When it sent this. A will has none.}
        expires: {$ref: "#/components/schemas/TimeOrNull", description: After this the host counts as offline.}

    Presence:
      type: object
      required: [online]
      properties:
        version: {$ref: "#/components/schemas/Version"}
        gateway: {$ref: "#/components/schemas/Gateway"}
        run: {$ref: "#/components/schemas/Run"}
        online: {type: boolean}
        time_s: &sent {type: [number, "null"], description: "By the gateway's clock. A will has none."}
        expires_s: &expires {type: [number, "null"], description: It is renewed before then while the gateway lives.}
    Report:
      type: object
      required: [stream, last_event, interval_s, summary]
      properties:
        version: {$ref: "#/components/schemas/Version"}
        protocol: {$ref: "#/components/schemas/Protocol"}
        gateway: {$ref: "#/components/schemas/Gateway"}
        run: {$ref: "#/components/schemas/Run"}
        time_s: *sent
        expires_s: *expires
        stream: {$ref: "#/components/schemas/Identifier", description: Names the gateway's sequence of events.}
        last_event: {$ref: "#/components/schemas/Serial"}
        interval_s: {type: number, exclusiveMinimum: 0}
        summary:
          type: object
          required: [status, learning_progress, learning_days_left, detectable_change, nodes]
          properties:
            status: {$ref: "#/components/schemas/Status"}
            learning_progress: {type: number, minimum: 0, maximum: 1}
            learning_days_left: {type: number}
            detectable_change:
              type: [number, "null"]
              description: The least that would be found within 30 days, as often as not.
            detectable_frequency_change: {type: [number, "null"], description: The same for a fall of frequency.}
            nodes:
              type: array
              items:
                type: object
                required: [blade, station, pulses, missed, reboots, energy_uj, last_pulse_s]
                properties:
                  blade: {enum: [1, 2, 3]}
                  station: {type: string}
                  pulses: {type: integer}
                  missed: {type: integer}
                  reboots: {type: integer}
                  energy_uj: {type: number}
                  last_pulse_s: {type: [number, "null"], description: "Since 1970, UTC, as every `_s` time is."}
                  temperature_c: {$ref: "#/components/schemas/NumberOrNull"}
                  supply_v: {$ref: "#/components/schemas/NumberOrNull"}
                  edge_hz: {type: [number, "null"], description: The blade's first edgewise frequency.}
        faults:
          type: array
          items:
            type: object
            required: [part, message]
            properties:
              part: {enum: [receiver, disk, store, clock, detector]}
              message: {type: string}
        dropped_frames: {type: object, additionalProperties: {type: integer}, description: Counts by cause.}
        alarms:
          type: [array, "null"]
          description: All that are open after `last_event`. Null in protocol 1, and while they are not known.
          items: {$ref: "#/components/schemas/OpenAlarm"}
        is_judging: {type: boolean, description: False while one of `faults` keeps pulses from being judged.}
        record_since_s: {type: [number, "null"], description: Its first pulse. A later one means a lost baseline.}
        lives:
          type: array
          description: The nodes that send signs of life while they have no pulse to send.
          items:
            type: object
            required: [blade, station, heard_s, is_alive]
            properties:
              blade: {enum: [1, 2, 3]}
              station: {type: string}
              heard_s: {type: number}
              is_alive: {type: boolean}
        unanswered: {$ref: "#/components/schemas/Serial", description: Reports in a row that no `ack` followed.}
        former_name: {type: [string, "null"], description: "site/turbine, if it was renamed."}
    Finding:
      type: [object, "null"]
      description: One revision of one fault. A fault is its `kind` and `blade`, and for `sensor` its `station`.
      required: [number, revision, kind, blade, station, raised_s, onset_s, updated_s, reason]
      properties:
        number: {type: integer}
        revision: {type: integer}
        kind: {enum: [damage, undetermined, sensor, ice]}
        blade: {$ref: "#/components/schemas/Blade"}
        station: {type: string}
        raised_s: {type: number}
        onset_s: {type: number}
        updated_s: {type: number}
        cleared_s: {type: [number, "null"]}
        reason: {type: string}
        change: {type: [number, "null"]}
        change_interval: {$ref: "#/components/schemas/Interval"}
        trend_per_month: {type: [number, "null"]}
        trend_sd_per_month: {type: [number, "null"]}
        along_span: {$ref: "#/components/schemas/AlongSpan"}
        witnesses: {$ref: "#/components/schemas/Witnesses"}
        frequency_change: {type: [number, "null"]}
        frequency_change_interval: {$ref: "#/components/schemas/Interval"}
        baseline_lost: {$ref: "#/components/schemas/BaselineLost"}
    OpenAlarm:
      type: object
      required: [id, alarm]
      properties:
        id: {$ref: "#/components/schemas/Identifier"}
        alarm: {$ref: "#/components/schemas/Finding"}
    Event:
      type: object
      description: One of `alarm`, `ice`, `day` and `reset_done` is set.
      required: [stream, number]
      properties:
        version: {$ref: "#/components/schemas/Version"}
        gateway: {$ref: "#/components/schemas/Gateway"}
        run: {$ref: "#/components/schemas/Run"}
        stream: {$ref: "#/components/schemas/Identifier"}
        number: {$ref: "#/components/schemas/Serial", description: From 1.}
        alarm: {$ref: "#/components/schemas/Finding"}
        ice: {$ref: "#/components/schemas/Finding", description: "Apart, since a host of protocol 1 refuses the kind."}
        alarm_id: {type: [string, "null"], description: The host keeps its own id for a fault that it holds.}
        day:
          type: [object, "null"]
          description: One station's point on the charts.
          required: [time_s, station, excess, evidence, threshold]
          properties:
            time_s: {type: number}
            station: {type: string}
            excess: {$ref: "#/components/schemas/ByBlade", description: "Harvest against the peers, less the baseline."}
            evidence: {type: array, items: {type: number}, minItems: 3, maxItems: 3}
            threshold: {type: number}
            frequency_excess: {$ref: "#/components/schemas/ByBlade"}
            frequency_evidence: {$ref: "#/components/schemas/ByBlade"}
            explained: {$ref: "#/components/schemas/ByBlade", description: What was put down to the day's conditions.}
            frequency_explained: {$ref: "#/components/schemas/ByBlade"}
            air_c: {$ref: "#/components/schemas/NumberOrNull"}
            wind_m_s: {$ref: "#/components/schemas/NumberOrNull"}
        reset_done:
          type: [object, "null"]
          description: Confirms a reset or a swap.
          required: [reset_id]
          properties:
            reset_id: {$ref: "#/components/schemas/Identifier"}
    Ack:
      type: object
      required: [stream, last_event]
      properties:
        version: {$ref: "#/components/schemas/Version"}
        protocol: {$ref: "#/components/schemas/Protocol"}
        gateway: {$ref: "#/components/schemas/Addressee"}
        stream: {$ref: "#/components/schemas/Identifier"}
        last_event: {$ref: "#/components/schemas/Serial"}
        alarms:
          type: array
          description: For the gateway to take over, being damage that its report lacks, or alarms under another id.
          items: {$ref: "#/components/schemas/OpenAlarm"}
        has_twin: {type: boolean, description: The host hears two gateways of this name.}
    Reset:
      type: object
      required: [reset_id, blade]
      properties:
        version: {$ref: "#/components/schemas/Version"}
        gateway: {$ref: "#/components/schemas/Addressee"}
        reset_id: {$ref: "#/components/schemas/Identifier"}
        blade: {$ref: "#/components/schemas/Blade"}
    Swap:
      type: object
      required: [reset_id, blade]
      properties:
        version: {$ref: "#/components/schemas/Version"}
        gateway: {$ref: "#/components/schemas/Addressee"}
        reset_id: {$ref: "#/components/schemas/Identifier"}
        blade: {enum: [1, 2, 3]}
        station: {type: [string, "null"], description: Null for each of the blade's nodes.}
    Retirement:
      type: object
      properties:
        heard_s: {type: [number, "null"], description: When the host last heard its gateway.}
        at: {type: [array, "null"], description: The stream and the last event of its last report.}
    Scada:
      oneOf:
        - {$ref: "#/components/schemas/ScadaRow"}
        - {type: array, items: {$ref: "#/components/schemas/ScadaRow"}}
    ScadaRow:
      type: object
      description: Means over one period. A value that is not known is null, or left out.
      required: [time]
      properties:
        time: {type: string, format: date-time, description: "The start of the period, with its zone."}
        period_s: {type: number, exclusiveMinimum: 0, maximum: 3600, default: 600}
        air_c: {$ref: "#/components/schemas/NumberOrNull"}
        wind_m_s: {$ref: "#/components/schemas/NumberOrNull"}
        power_kw: {$ref: "#/components/schemas/NumberOrNull"}
        rotor_rpm: {$ref: "#/components/schemas/NumberOrNull"}
        pitch_deg: {$ref: "#/components/schemas/NumberOrNull"}
