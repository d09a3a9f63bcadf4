asyncapi: 3.0.0
info:
  title: bladepulse
  version: "1"
  license: {name: MIT}
  description: >-
    Every MQTT topic, as the host sees it. Subscribers need only `alarm`, `status` and `host`; the rest is the
    protocol between a gateway and its host. Readers must ignore fields that they do not know. A `change` is
    a relative change of harvest, so 0.02 is 2 %.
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
      A message of zero length then removes the retained one.
    parameters:
      site: &site {description: The wind farm.}
      turbine: &turbine {description: Unique within its site.}
      id: {description: The same for one fault through every revision and restart.}
    messages:
      alarm: {payload: {$ref: "#/components/schemas/Alarm"}}
  status:
    address: bladepulse/{site}/{turbine}/status
    description: Retained, and sent when it changes. A message of zero length means that the turbine was retired.
    parameters: &names {site: *site, turbine: *turbine}
    messages:
      status: {payload: {$ref: "#/components/schemas/TurbineStatus"}}
  host:
    address: bladepulse/hosts/{name}
    description: Retained, and the host's will. While `online` is false, its sites' alarms and statuses are stale.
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

operations:
  publishAlarm: {action: send, channel: {$ref: "#/channels/alarm"}, bindings: &retained {mqtt: {qos: 1, retain: true}}}
  publishStatus: {action: send, channel: {$ref: "#/channels/status"}, bindings: *retained}
  publishHost: {action: send, channel: {$ref: "#/channels/host"}, bindings: *retained}
  hearPresence: {action: receive, channel: {$ref: "#/channels/presence"}, bindings: *retained}
  hearReport: {action: receive, channel: {$ref: "#/channels/report"}, bindings: *retained}
  hearEvent: {action: receive, channel: {$ref: "#/channels/events"}, bindings: {mqtt: {qos: 1, retain: false}}}
  acknowledge: {action: send, channel: {$ref: "#/channels/ack"}, bindings: {mqtt: {qos: 0, retain: false}}}
  reset: {action: send, channel: {$ref: "#/channels/reset"}, bindings: {mqtt: {qos: 1, retain: false}}}

components:
  schemas:
    Time: {type: string, format: date-time, pattern: "Z$"}
    TimeOrNull: {type: [string, "null"], format: date-time, pattern: "Z$"}
    Interval: {type: [array, "null"], items: {type: number}, minItems: 2, maxItems: 2, description: "95 %, low then high."}
    Blade: {enum: [1, 2, 3, null], description: Null where no one blade is meant.}
    Level: {enum: [advisory, warning, critical]}
    Status:
      enum: [learning, healthy, damage, undetermined, sensor]
      description: The kind of the gravest alarm that the detector holds, if it holds any.
    Version: {const: 1, description: A message of a higher version is counted and dropped.}
    Identifier: {type: string, pattern: "^[0-9a-f]{8,32}$"}
    Serial: {type: integer, minimum: 0}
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
        kind: {enum: [damage, undetermined, sensor, offline, gateway]}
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
        along_span: {$ref: "#/components/schemas/AlongSpan"}
        trend_per_month: {type: [number, "null"], description: The growth of `change`.}
        trend_sd_per_month: {type: [number, "null"], description: Its standard deviation.}
        next_level:
          type: [object, "null"]
          description: >-
            When the trend reaches the next level, with a 95 % interval. A null time is never, or over ten
            years away.
          required: [level, change, expected, earliest, latest]
          properties:
            level: {$ref: "#/components/schemas/Level"}
            change: {type: number, description: Where that level starts.}
            expected: {$ref: "#/components/schemas/TimeOrNull"}
            earliest: {$ref: "#/components/schemas/TimeOrNull"}
            latest: {$ref: "#/components/schemas/TimeOrNull"}
        shelved_until: {$ref: "#/components/schemas/TimeOrNull"}
        reset_pending: {type: boolean, description: "An operator has reset it, and the gateway has yet to confirm."}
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
    HostStatus:
      type: object
      required: [host, online, sites]
      properties:
        host: {type: string}
        online: {type: boolean}
        sites: {type: array, items: {type: string}, description: Empty for every site.}
        run: {type: string, description: New at each start. It tells two hosts of one name apart.}

    Presence:
      type: object
      required: [online]
      properties:
        version: {$ref: "#/components/schemas/Version"}
        online: {type: boolean}
    Report:
      type: object
      required: [stream, last_event, interval_s, summary]
      properties:
        version: {$ref: "#/components/schemas/Version"}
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
        faults:
          type: array
          items:
            type: object
            required: [part, message]
            properties:
              part: {enum: [receiver, disk, store, clock, detector]}
              message: {type: string}
        dropped_frames: {type: object, additionalProperties: {type: integer}, description: Counts by cause.}
    Event:
      type: object
      description: One of `alarm`, `day` and `reset_done` is set.
      required: [stream, number]
      properties:
        version: {$ref: "#/components/schemas/Version"}
        stream: {$ref: "#/components/schemas/Identifier"}
        number: {$ref: "#/components/schemas/Serial", description: From 1.}
        alarm:
          type: [object, "null"]
          description: One revision of one fault. Later revisions keep `number`, `kind` and `raised_s`.
          required: [number, revision, kind, blade, station, raised_s, onset_s, updated_s, reason]
          properties:
            number: {type: integer}
            revision: {type: integer}
            kind: {enum: [damage, undetermined, sensor]}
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
        day:
          type: [object, "null"]
          description: One station's point on the charts. Arrays run from blade 1 to 3.
          required: [time_s, station, excess, evidence, threshold]
          properties:
            time_s: {type: number}
            station: {type: string}
            excess: {type: array, items: {type: [number, "null"]}, minItems: 3, maxItems: 3}
            evidence: {type: array, items: {type: number}, minItems: 3, maxItems: 3}
            threshold: {type: number}
        reset_done:
          type: [object, "null"]
          required: [reset_id]
          properties:
            reset_id: {$ref: "#/components/schemas/Identifier"}
    Ack:
      type: object
      required: [stream, last_event]
      properties:
        version: {$ref: "#/components/schemas/Version"}
        stream: {$ref: "#/components/schemas/Identifier"}
        last_event: {$ref: "#/components/schemas/Serial"}
    Reset:
      type: object
      required: [reset_id, blade]
      properties:
        version: {$ref: "#/components/schemas/Version"}
        reset_id: {$ref: "#/components/schemas/Identifier"}
        blade: {$ref: "#/components/schemas/Blade"}
