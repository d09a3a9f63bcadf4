-- A gateway's store of schema version 2, under the secret 0202...02: readings, drawn boot numbers, a SCADA row,
-- a swap, an adopted alarm and an ailing node. The detector's checkpoint is left out.
PRAGMA application_id = 1112557399;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE "actions" (
        number INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        blade INTEGER,
        after_pulse INTEGER NOT NULL
    , kind TEXT NOT NULL DEFAULT 'reset', detail TEXT);
INSERT INTO "actions" VALUES(1,'0123456789abcdef',3,4,'swap','root');
INSERT INTO "actions" VALUES(2,'0123456789ab',1,4,'adopt','{"number":1,"revision":3,"kind":"damage","blade":1,"station":"root","raised_s":1735603200.0,"onset_s":1735516800.0,"updated_s":1735603200.0,"reason":"harvests more than its peers","change":0.07,"change_interval":[0.06,0.08],"trend_per_month":null,"trend_sd_per_month":null,"along_span":[],"cleared_s":null,"witnesses":["harvest"],"frequency_change":null,"frequency_change_interval":null,"baseline_lost":false}');
CREATE TABLE boots (
        node INTEGER NOT NULL,
        drawn INTEGER NOT NULL,
        boot INTEGER NOT NULL,
        count INTEGER NOT NULL,
        clock_ms INTEGER,
        PRIMARY KEY (node, drawn)
    ) WITHOUT ROWID;
INSERT INTO "boots" VALUES(1,5,901,2,960000);
INSERT INTO "boots" VALUES(1,900,900,1,0);
INSERT INTO "boots" VALUES(2,7,7,0,240000);
CREATE TABLE checkpoint (id INTEGER PRIMARY KEY CHECK (id = 1), detector BLOB NOT NULL);
CREATE TABLE events (number INTEGER PRIMARY KEY, json TEXT NOT NULL);
INSERT INTO "events" VALUES(1,'{"alarm":{"number":1,"revision":1,"kind":"sensor","blade":2,"station":"root","raised_s":0.0,"onset_s":0.0,"updated_s":0.0,"reason":"has a supply of only 2.00 V; check its cell or its feed","change":null,"change_interval":null,"trend_per_month":null,"trend_sd_per_month":null,"along_span":[],"cleared_s":null,"witnesses":[],"frequency_change":null,"frequency_change_interval":null,"baseline_lost":false},"alarm_id":"d273ecd65b30"}');
INSERT INTO "events" VALUES(2,'{"reset_done":{"reset_id":"0123456789abcdef"}}');
INSERT INTO "events" VALUES(3,'{"alarm":{"number":1,"revision":4,"kind":"damage","blade":1,"station":"root","raised_s":1735603200.0,"onset_s":1735516800.0,"updated_s":1735603200.0,"reason":"harvests more than its peers","change":0.07,"change_interval":[0.06,0.08],"trend_per_month":null,"trend_sd_per_month":null,"along_span":[],"cleared_s":null,"witnesses":["harvest"],"frequency_change":null,"frequency_change_interval":null,"baseline_lost":false},"alarm_id":"0123456789ab"}');
INSERT INTO "events" VALUES(4,'{"alarm":{"number":1,"revision":5,"kind":"damage","blade":1,"station":"root","raised_s":1735603200.0,"onset_s":1735516800.0,"updated_s":1735603200.0,"reason":"harvests more than its peers","change":0.07,"change_interval":[0.06,0.08],"trend_per_month":null,"trend_sd_per_month":null,"along_span":[],"cleared_s":null,"witnesses":["harvest"],"frequency_change":null,"frequency_change_interval":null,"baseline_lost":true},"alarm_id":"0123456789ab"}');
CREATE TABLE pulses (
        id INTEGER PRIMARY KEY,  -- the order in which the detector reads them
        time_ms INTEGER NOT NULL,
        node INTEGER NOT NULL,
        boot INTEGER NOT NULL,
        count INTEGER NOT NULL
    , temperature_dc INTEGER, supply_mv INTEGER, edge_uhz INTEGER);
INSERT INTO "pulses" VALUES(1,1735689600000,3,1,1,NULL,NULL,NULL);
INSERT INTO "pulses" VALUES(2,1735689600000,1,900,1,NULL,NULL,NULL);
INSERT INTO "pulses" VALUES(3,1735690080000,1,901,1,-32,3290,NULL);
INSERT INTO "pulses" VALUES(4,1735690560000,1,901,2,-32,3290,1093100);
CREATE TABLE scada (
        time_ms INTEGER PRIMARY KEY,
        air_c REAL, wind_m_s REAL, power_kw REAL, rotor_rpm REAL, pitch_deg REAL,
        is_late INTEGER NOT NULL
    );
INSERT INTO "scada" VALUES(1735689900000,-3.5,8.1,NULL,NULL,NULL,0);
CREATE TABLE state (key TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "state" VALUES('acknowledged','["366a7cabf3dd213f",4]');
INSERT INTO "state" VALUES('checkpoint','{"position":[4,2],"nodes":[[1,1,"root"],[2,2,"root"],[3,3,"root"]]}');
INSERT INTO "state" VALUES('dropped','{}');
INSERT INTO "state" VALUES('nodes','{"health":{"nodes":{"1":{"heard_s":1735690560.0,"sends_signs":true,"is_unheard":false,"supply":{"fall":null,"recent_v":[3.29,3.29],"peak":{"volts":0.0,"temperature_c":null},"usual_low":{"volts":0.0,"temperature_c":null},"day_low":{"volts":3.29,"temperature_c":-3.2},"day_start_s":1735690080.0,"day_readings":2},"clipped_score":0.0,"clipped_s":null,"flat_s":null,"peer_pulses":0,"is_broken":false},"2":{"heard_s":1735689840.0,"sends_signs":true,"is_unheard":false,"supply":{"fall":{"since_s":1735689780.0,"volts":2.0,"usual_v":2.0,"is_step":false},"recent_v":[2.0,2.0,2.0,2.0],"peak":{"volts":2.0,"temperature_c":null},"usual_low":{"volts":0.0,"temperature_c":null},"day_low":{"volts":2.0,"temperature_c":null},"day_start_s":1735689660.0,"day_readings":4},"clipped_score":0.0,"clipped_s":null,"flat_s":null,"peer_pulses":0,"is_broken":false}},"listening_s":1735690560.0},"signs":{"2":{"node":2,"time_s":1735689840.0,"is_pulse":false,"sends_signs":true,"temperature_c":null,"supply_v":2.0,"clipped":false,"flat":false}},"present_s":1735690560.0}');
INSERT INTO "state" VALUES('places','{"1":[1,"root"],"2":[2,"root"],"3":[3,"root"]}');
INSERT INTO "state" VALUES('receivers','{"1":{"heard_ms":1735690560000,"time_ms":1735690560000,"overflow":0}}');
INSERT INTO "state" VALUES('refusals','{"counts":{},"first_ms":0,"last_ms":0}');
INSERT INTO "state" VALUES('register','{"position":[4,2],"charted":4,"alarms":[{"id":"d273ecd65b30","alarm":{"number":1,"revision":1,"kind":"sensor","blade":2,"station":"root","raised_s":0.0,"onset_s":0.0,"updated_s":0.0,"reason":"has a supply of only 2.00 V; check its cell or its feed","change":null,"change_interval":null,"trend_per_month":null,"trend_sd_per_month":null,"along_span":[],"cleared_s":null,"witnesses":[],"frequency_change":null,"frequency_change_interval":null,"baseline_lost":false}},{"id":"0123456789ab","alarm":{"number":1,"revision":5,"kind":"damage","blade":1,"station":"root","raised_s":1735603200.0,"onset_s":1735516800.0,"updated_s":1735603200.0,"reason":"harvests more than its peers","change":0.07,"change_interval":[0.06,0.08],"trend_per_month":null,"trend_sd_per_month":null,"along_span":[],"cleared_s":null,"witnesses":["harvest"],"frequency_change":null,"frequency_change_interval":null,"baseline_lost":true}}],"raised":1,"closed":[],"orphans":{}}');
INSERT INTO "state" VALUES('secret','"feeb5acc1417bf55"');
INSERT INTO "state" VALUES('stream','"366a7cabf3dd213f"');
INSERT INTO "state" VALUES('summary','{"status":"learning","learning_progress":0.0003703703703703704,"learning_days_left":13.988888888888889,"detectable_change":null,"nodes":[{"blade":1,"station":"root","pulses":3,"missed":0,"reboots":1,"energy_uj":300.0,"last_pulse_s":1735690560.0,"temperature_c":null,"supply_v":null,"edge_hz":null},{"blade":2,"station":"root","pulses":0,"missed":0,"reboots":0,"energy_uj":0.0,"last_pulse_s":null,"temperature_c":null,"supply_v":null,"edge_hz":null},{"blade":3,"station":"root","pulses":1,"missed":0,"reboots":0,"energy_uj":100.0,"last_pulse_s":1735689600.0,"temperature_c":null,"supply_v":null,"edge_hz":null}],"detectable_frequency_change":null}');
INSERT INTO "state" VALUES('turbine','"north/t07"');
INSERT INTO "state" VALUES('unchecked','null');
CREATE UNIQUE INDEX pulses_once ON pulses (node, boot, count);
COMMIT;
