-- A state file of version 2, as the agent wrote it. Never edit or regenerate it.
PRAGMA application_id = 1331119175;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE cursors (key TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "cursors" VALUES('local/None','{"number":5,"time":1797870447,"hash":"","began":2,"seen":{"2":["0x48cda9f66fce660d8b92c943a19c3da39039a047620ec08d8e80e872c076abea",2],"3":["0x2e3b8917d2d0581f4e99650248b0b14cba786eea0a279c15c110f20333f0b1f8",1],"4":["0x7be0a5cb22741192ab9696ca34d7fc250abba1b9cca4aa68e41f8af4a00284d2",1],"5":["0x4538adcfbe9e3ad541e2b98e746db2b5eff60bfe48617ee65d3b465b42d20469",1]}}');
CREATE TABLE deliveries (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, receiver TEXT NOT NULL, title TEXT NOT NULL,
        refusal TEXT
    );
INSERT INTO "deliveries" VALUES(1,1.79787044347829818723e+09,'oncall','DEPEG o:F1',NULL);
INSERT INTO "deliveries" VALUES(2,1.79787044348255276677e+09,'ops','DEPEG o:F1',NULL);
INSERT INTO "deliveries" VALUES(3,1.79787044570007801059e+09,'ops','Resolved: DEPEG o:F1',NULL);
INSERT INTO "deliveries" VALUES(4,1.79787044571076869963e+09,'oncall','Resolved: DEPEG o:F1',NULL);
INSERT INTO "deliveries" VALUES(5,1.79787044791133713726e+09,'oncall','DEPEG o:F0',NULL);
INSERT INTO "deliveries" VALUES(6,1.797870447918361187e+09,'ops','DEPEG o:F0',NULL);
CREATE TABLE history_hours (
        subject INTEGER NOT NULL, start INTEGER NOT NULL, totals TEXT NOT NULL,
        lines BLOB NOT NULL, UNIQUE (subject, start)
    );
INSERT INTO "history_hours" VALUES(1,1797868800,'{"seconds":{},"updates":0,"reactions":[],"gas":"0.000230513499539953"}',X'789CAB562A4F2C49CE484D51B28A8ED5512A28CA4C4E2D86B08B52D3528B52F3925341DC5A0026540E08');
INSERT INTO "history_hours" VALUES(2,1797868800,'{"seconds":{"fresh":8.63,"in_band":8.63},"updates":1,"reactions":[],"gas":null}',X'789CAB562A4F2C49CE484D51B28A8E36343331D431343335888DD5512A28CA4C4E2D4608EB19C4EA8098E63A067A9616A6202545A969A945A979C9A928AA626B01156017E8');
INSERT INTO "history_hours" VALUES(3,1797868800,'{"seconds":{"fresh":8.63},"updates":2,"reactions":[],"gas":null}',X'789CAB562A4F2C49CE484D51B28A8E36343331D431343335888DD5512A28CA4C4E2D4608EB19C4EA8098C63A067A969610B6295818A8B828352DB528352F3915AE3EAF34272736B6160019D31B4B');
CREATE TABLE history_notes (
        subject INTEGER NOT NULL, time REAL NOT NULL, topic TEXT NOT NULL, value, stamp REAL
    );
INSERT INTO "history_notes" VALUES(2,1.79787044125465798371e+09,'condition','fresh',NULL);
INSERT INTO "history_notes" VALUES(2,1.79787044125465798371e+09,'in_band',1,NULL);
INSERT INTO "history_notes" VALUES(2,1.79787044125465798371e+09,'reference',1.0,NULL);
INSERT INTO "history_notes" VALUES(3,1.79787044125465798371e+09,'condition','fresh',NULL);
INSERT INTO "history_notes" VALUES(3,1.79787044125465798371e+09,'in_band',NULL,NULL);
INSERT INTO "history_notes" VALUES(3,1.79787044125465798371e+09,'reference',NULL,NULL);
INSERT INTO "history_notes" VALUES(2,1.79787044424191284181e+09,'silenced',0,NULL);
INSERT INTO "history_notes" VALUES(3,1.79787044424191284181e+09,'silenced',0,NULL);
INSERT INTO "history_notes" VALUES(3,1797870445.0,'price',1.0,1797870445.0);
INSERT INTO "history_notes" VALUES(2,1797870447.0,'price',0.985,1797870447.0);
INSERT INTO "history_notes" VALUES(1,1.7978704499086441994e+09,'gas','0.000072828828207317',NULL);
CREATE TABLE history_subjects (
        id INTEGER PRIMARY KEY, subject TEXT NOT NULL UNIQUE, chain TEXT NOT NULL,
        oracle TEXT NOT NULL, since REAL NOT NULL, until REAL, folded_until REAL NOT NULL
    );
INSERT INTO "history_subjects" VALUES(1,'o','local','o',1797870441.12806,NULL,1797872400.0);
INSERT INTO "history_subjects" VALUES(2,'o:F0','local','o',1797870441.12806,NULL,1797872400.0);
INSERT INTO "history_subjects" VALUES(3,'o:F1','local','o',1797870441.12806,NULL,1797872400.0);
CREATE TABLE history_watches (
        chain TEXT NOT NULL, since REAL NOT NULL, until REAL NOT NULL, next_due REAL NOT NULL,
        PRIMARY KEY (chain, since)
    ) WITHOUT ROWID;
CREATE TABLE outbox (key INTEGER PRIMARY KEY, state TEXT NOT NULL);
CREATE TABLE pages (key TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "pages" VALUES('oncall
DEPEG/o:F0','{"receiver":"oncall","key":"DEPEG/o:F0","grouped":false,"opened_at":1797870447.8775206,"told_at":1797870447.8775206,"destination":"e4c732309d2d","members":{"DEPEG/o:F0":{"kind":"DEPEG","subject":"o:F0","severity":"warning","started":1797870447.8769732,"summary":"The on-chain price 0.985 is 1.5% below the peg of 1 (limit 0.5%). The market price still shows 1.","details":{"peg":"1","price":"0.985000000000000000","market":"1","distance_ratio":"0.015000000000000000","limit_ratio":"0.005","off_peg":"on-chain"},"place":{"chain":"local","oracle":"o","feed":"F0","explorer":null},"cause":null,"size":"0.015000000000000000"}},"recovered":{},"has_grown":false,"told":{"o:F0":{"severity":"warning","size":"0.015000000000000000"}},"first_key":"DEPEG/o:F0","replaces":[],"refused":false}');
INSERT INTO "pages" VALUES('ops
DEPEG/o:F0','{"receiver":"ops","key":"DEPEG/o:F0","grouped":false,"opened_at":1797870447.8775206,"told_at":1797870447.8775206,"destination":"f502e82c354f","members":{"DEPEG/o:F0":{"kind":"DEPEG","subject":"o:F0","severity":"warning","started":1797870447.8769732,"summary":"The on-chain price 0.985 is 1.5% below the peg of 1 (limit 0.5%). The market price still shows 1.","details":{"peg":"1","price":"0.985000000000000000","market":"1","distance_ratio":"0.015000000000000000","limit_ratio":"0.005","off_peg":"on-chain"},"place":{"chain":"local","oracle":"o","feed":"F0","explorer":null},"cause":null,"size":"0.015000000000000000"}},"recovered":{},"has_grown":false,"told":{"DEPEG/o:F0":{"severity":"warning","size":"0.015000000000000000"}},"first_key":"DEPEG/o:F0","replaces":[],"refused":false}');
CREATE TABLE silences (
        id INTEGER PRIMARY KEY AUTOINCREMENT, kinds TEXT NOT NULL, subjects TEXT NOT NULL,
        expires_at REAL NOT NULL, comment TEXT NOT NULL
    );
CREATE TABLE subjects (key TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "subjects" VALUES('chain/local','{"lifecycle":{"alerts":{},"holds":{},"calm":{},"eased":{},"paused":{},"relapses":{}},"memory":null,"watched_until":1797870441.2546551,"seen_until":1797870438,"trail":[]}');
INSERT INTO "subjects" VALUES('reference/F0','{"lifecycle":{"alerts":{},"holds":{},"calm":{},"eased":{},"paused":{},"relapses":{}},"memory":null,"watched_until":0,"seen_until":0,"trail":[[1797870441.2546551,null,"1","1"]]}');
INSERT INTO "subjects" VALUES('feed/o:F1','{"lifecycle":{"alerts":{},"holds":{},"calm":{},"eased":{},"paused":{},"relapses":{"DEPEG":[0,1797870445.666886]}},"memory":{"source":"None/0xad7c5bef027816a800da1736444fb58a807ef4c9/1959e116e740f9d178c2d281418bcc0333b07f1ab99743138e7d360185d5e776","identity":{"exponent":"-18"},"changes":[],"updates":[[1797870433,"1.000000000000000000",1797870433,2,null],[1797870443,"0.990000000000000000",1797870443,3,null],[1797870445,"1.000000000000000000",1797870445,4,null]],"repeats":0,"repeat_start":null,"repeat_reference":null,"frozen":false,"missed_market":null,"rate":null,"fallback":null,"spending":{},"relayers":{},"senders":[[],[],[]]},"watched_until":0,"seen_until":0,"trail":[]}');
INSERT INTO "subjects" VALUES('feed/o:F0','{"lifecycle":{"alerts":{"DEPEG":{"kind":"DEPEG","subject":"o:F0","severity":"warning","started":1797870447.8769732,"summary":"The on-chain price 0.985 is 1.5% below the peg of 1 (limit 0.5%). The market price still shows 1.","details":{"peg":"1","price":"0.985000000000000000","market":"1","distance_ratio":"0.015000000000000000","limit_ratio":"0.005","off_peg":"on-chain"},"place":{"chain":"local","oracle":"o","feed":"F0","explorer":null},"cause":null,"size":"0.015000000000000000"}},"holds":{},"calm":{},"eased":{},"paused":{},"relapses":{}},"memory":{"source":"None/0xad7c5bef027816a800da1736444fb58a807ef4c9/4755720cf8d1a66aaf1093d3ae2cbe828880d2412935ba20b9a0c234c781e609","identity":{"exponent":"-18"},"changes":[],"updates":[[1797870433,"1.000000000000000000",1797870433,2,null],[1797870447,"0.985000000000000000",1797870447,5,null]],"repeats":0,"repeat_start":null,"repeat_reference":null,"frozen":false,"missed_market":null,"rate":null,"fallback":null,"spending":{},"relayers":{},"senders":[[],[],[]]},"watched_until":0,"seen_until":0,"trail":[]}');
INSERT INTO "subjects" VALUES('oracle/o','{"lifecycle":{"alerts":{},"holds":{},"calm":{},"eased":{},"paused":{},"relapses":{}},"memory":{"source":"None/0xad7c5bef027816a800da1736444fb58a807ef4c9","identity":{"owner":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","verifier":"0x2a80e1ef1d7842f27f2e6be0972bb708b9a135c3","relayer":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","verifier''s owner":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","forwarder":"0x0000000000000000000000000000000000000000"},"changes":[],"updates":[],"repeats":0,"repeat_start":null,"repeat_reference":null,"frozen":false,"missed_market":null,"rate":null,"fallback":null,"spending":{"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266":["9999.999182633056943315",[[1797870443,"0.000081035387519589"],[1797870447,"0.000230513499539953"]]]},"relayers":{"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266":{"nonce":2,"block":2,"outcomes":{},"failures":[],"waiting":null,"waiting_since":[0,0],"pool":"shown","looked_at":1797870441.2728875,"unrelated_at":0}},"senders":[["0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"],["0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"],["0.000250351443516732"]]},"watched_until":0,"seen_until":0,"trail":[]}');
CREATE TABLE transitions (id INTEGER PRIMARY KEY, time REAL NOT NULL, record TEXT NOT NULL);
INSERT INTO "transitions" VALUES(1,1.79787044345153045653e+09,'{"time": "2026-12-21T16:27:23Z", "kind": "DEPEG", "subject": "o:F1", "status": "firing", "severity": "warning", "page": false, "summary": "The on-chain price 0.99 is 1% below the peg of 1 (limit 0.5%).", "details": {"peg": "1", "price": "0.99", "distance_ratio": "0.01", "limit_ratio": "0.005", "off_peg": "on-chain", "since": "2026-12-21T16:27:23Z"}}');
INSERT INTO "transitions" VALUES(2,1.79787044566727852818e+09,'{"time": "2026-12-21T16:27:25Z", "kind": "DEPEG", "subject": "o:F1", "status": "resolved", "severity": "warning", "page": false, "summary": "Recovered. Was: The on-chain price 0.99 is 1% below the peg of 1 (limit 0.5%).", "details": {"peg": "1", "price": "0.99", "distance_ratio": "0.01", "limit_ratio": "0.005", "off_peg": "on-chain", "since": "2026-12-21T16:27:23Z"}}');
INSERT INTO "transitions" VALUES(3,1.7978704478775091171e+09,'{"time": "2026-12-21T16:27:27Z", "kind": "DEPEG", "subject": "o:F0", "status": "firing", "severity": "warning", "page": false, "summary": "The on-chain price 0.985 is 1.5% below the peg of 1 (limit 0.5%). The market price still shows 1.", "details": {"peg": "1", "price": "0.985", "market": "1", "distance_ratio": "0.015", "limit_ratio": "0.005", "off_peg": "on-chain", "since": "2026-12-21T16:27:27Z"}}');
CREATE INDEX history_notes_by_time ON history_notes (subject, time);
CREATE UNIQUE INDEX history_updates_once ON history_notes (subject, stamp, value)
        WHERE stamp IS NOT NULL;
DELETE FROM "sqlite_sequence";
COMMIT;
