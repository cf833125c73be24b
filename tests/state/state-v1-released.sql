-- A state file of version 1, as commit 3d7f923 wrote it. Never edit or regenerate it.
PRAGMA application_id = 1331119175;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cursors (key TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "cursors" VALUES('local/None','{"number":5,"time":1797869978.0,"hash":"0x18c5d54cd8080df084c808d6b4e44d4a8d85fbeaa26d55859f31d98411e29a54","began":2,"seen":{"2":["0x3c7c0fcc70244a87ba4fbc4082a8057659a4f3c739f4d758ca6d23334dfc6e00",2],"3":["0x28d2fe19d649a7f86978436cdf8c9de502553f7cbcbf4bc9ac1cea955eaa5802",1],"4":["0x71a06a009dcf423243a14834c171b3f8ce0664e758b71fd3b55cd2cdcb3d2a5d",1],"5":["0x18c5d54cd8080df084c808d6b4e44d4a8d85fbeaa26d55859f31d98411e29a54",1]}}');
CREATE TABLE deliveries (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, receiver TEXT NOT NULL, title TEXT NOT NULL,
        refusal TEXT
    );
INSERT INTO "deliveries" VALUES(1,1.79786997415605902675e+09,'oncall','DEPEG o:F1',NULL);
INSERT INTO "deliveries" VALUES(2,1.7978699741645720005e+09,'ops','DEPEG o:F1',NULL);
INSERT INTO "deliveries" VALUES(3,1.79786997636810207362e+09,'oncall','Resolved: DEPEG o:F1',NULL);
INSERT INTO "deliveries" VALUES(4,1.79786997637850451468e+09,'ops','Resolved: DEPEG o:F1',NULL);
INSERT INTO "deliveries" VALUES(5,1.79786997858627605436e+09,'oncall','DEPEG o:F0',NULL);
INSERT INTO "deliveries" VALUES(6,1.79786997859262228012e+09,'ops','DEPEG o:F0',NULL);
CREATE TABLE outbox (key INTEGER PRIMARY KEY, state TEXT NOT NULL);
CREATE TABLE pages (key TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "pages" VALUES('oncall
DEPEG/o:F0','{"receiver":"oncall","key":"DEPEG/o:F0","grouped":false,"opened_at":1797869978.5675573,"told_at":1797869978.5675573,"destination":"6e1312c06568","members":{"o:F0":{"kind":"DEPEG","subject":"o:F0","severity":"warning","started":1797869978.5671995,"summary":"The on-chain price 0.985 is 1.5% below the peg of 1 (limit 0.5%). The market price still shows 1.","details":{"peg":"1","price":"0.985000000000000000","market":"1","distance_ratio":"0.015000000000000000","limit_ratio":"0.005","off_peg":"on-chain"},"place":{"chain":"local","oracle":"o","feed":"F0","explorer":null},"cause":null}},"recovered":{},"has_grown":false}');
INSERT INTO "pages" VALUES('ops
DEPEG/o:F0','{"receiver":"ops","key":"DEPEG/o:F0","grouped":false,"opened_at":1797869978.5675573,"told_at":1797869978.5675573,"destination":"80036164544e","members":{"o:F0":{"kind":"DEPEG","subject":"o:F0","severity":"warning","started":1797869978.5671995,"summary":"The on-chain price 0.985 is 1.5% below the peg of 1 (limit 0.5%). The market price still shows 1.","details":{"peg":"1","price":"0.985000000000000000","market":"1","distance_ratio":"0.015000000000000000","limit_ratio":"0.005","off_peg":"on-chain"},"place":{"chain":"local","oracle":"o","feed":"F0","explorer":null},"cause":null}},"recovered":{},"has_grown":false}');
CREATE TABLE silences (
        id INTEGER PRIMARY KEY AUTOINCREMENT, kinds TEXT NOT NULL, subjects TEXT NOT NULL,
        expires_at REAL NOT NULL, comment TEXT NOT NULL
    );
CREATE TABLE subjects (key TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "subjects" VALUES('reference/F0','{"lifecycle":{"alerts":{},"holds":{},"calm":{},"eased":{}},"memory":null}');
INSERT INTO "subjects" VALUES('feed/o:F1','{"lifecycle":{"alerts":{},"holds":{},"calm":{},"eased":{}},"memory":{"source":"None/0xad7c5bef027816a800da1736444fb58a807ef4c9/1959e116e740f9d178c2d281418bcc0333b07f1ab99743138e7d360185d5e776","identity":{},"updates":[[1797869962.0,"1.000000000000000000"],[1797869973.0,"0.990000000000000000"],[1797869976.0,"1.000000000000000000"]],"repeats":0,"repeat_reference":null,"frozen":false,"fallback":null,"spending":{}}}');
INSERT INTO "subjects" VALUES('oracle/o','{"lifecycle":{"alerts":{},"holds":{},"calm":{},"eased":{}},"memory":{"source":"None/0xad7c5bef027816a800da1736444fb58a807ef4c9","identity":{"owner":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","verifier":"0x2a80e1ef1d7842f27f2e6be0972bb708b9a135c3","relayer":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","verifier''s owner":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"},"updates":[],"repeats":0,"repeat_reference":null,"frozen":false,"fallback":null,"spending":{"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266":["9999.999182633056943315",[[1797869973.0,"0.000081035387519589"],[1797869978.0,"0.000230513499539953"]]]}}}');
INSERT INTO "subjects" VALUES('feed/o:F0','{"lifecycle":{"alerts":{"DEPEG":{"kind":"DEPEG","subject":"o:F0","severity":"warning","started":1797869978.5671995,"summary":"The on-chain price 0.985 is 1.5% below the peg of 1 (limit 0.5%). The market price still shows 1.","details":{"peg":"1","price":"0.985000000000000000","market":"1","distance_ratio":"0.015000000000000000","limit_ratio":"0.005","off_peg":"on-chain"},"place":{"chain":"local","oracle":"o","feed":"F0","explorer":null},"cause":null}},"holds":{},"calm":{},"eased":{}},"memory":{"source":"None/0xad7c5bef027816a800da1736444fb58a807ef4c9/4755720cf8d1a66aaf1093d3ae2cbe828880d2412935ba20b9a0c234c781e609","identity":{},"updates":[[1797869962.0,"1.000000000000000000"],[1797869978.0,"0.985000000000000000"]],"repeats":1,"repeat_reference":null,"frozen":false,"fallback":null,"spending":{}}}');
CREATE TABLE transitions (id INTEGER PRIMARY KEY, time REAL NOT NULL, record TEXT NOT NULL);
INSERT INTO "transitions" VALUES(1,1797869974.14189,'{"time": "2026-12-21T16:19:34Z", "kind": "DEPEG", "subject": "o:F1", "status": "firing", "severity": "warning", "summary": "The on-chain price 0.99 is 1% below the peg of 1 (limit 0.5%).", "details": {"peg": "1", "price": "0.99", "distance_ratio": "0.01", "limit_ratio": "0.005", "off_peg": "on-chain", "since": "2026-12-21T16:19:34Z"}}');
INSERT INTO "transitions" VALUES(2,1.797869976348377943e+09,'{"time": "2026-12-21T16:19:36Z", "kind": "DEPEG", "subject": "o:F1", "status": "resolved", "severity": "warning", "summary": "Recovered. Was: The on-chain price 0.99 is 1% below the peg of 1 (limit 0.5%).", "details": {"peg": "1", "price": "0.99", "distance_ratio": "0.01", "limit_ratio": "0.005", "off_peg": "on-chain", "since": "2026-12-21T16:19:34Z"}}');
INSERT INTO "transitions" VALUES(3,1.7978699785675573349e+09,'{"time": "2026-12-21T16:19:38Z", "kind": "DEPEG", "subject": "o:F0", "status": "firing", "severity": "warning", "summary": "The on-chain price 0.985 is 1.5% below the peg of 1 (limit 0.5%). The market price still shows 1.", "details": {"peg": "1", "price": "0.985", "market": "1", "distance_ratio": "0.015", "limit_ratio": "0.005", "off_peg": "on-chain", "since": "2026-12-21T16:19:38Z"}}');
DELETE FROM "sqlite_sequence";
COMMIT;
