-- A state file of version 1, as the agent wrote it. Never edit or regenerate it.
PRAGMA application_id = 1331119175;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cursors (key TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "cursors" VALUES('local/None','{"number":4,"time":1797834280.0,"hash":"0x959ae7c12b4b72bb45dcd93013ea472f7b20ca999c9c5a9b9efb9a9c5777b550","began":4,"seen":{"2":["0x46b93f93f6e069fba7293f29468d254556017d9bac72cbf13fbc5d3290b09284",1],"3":["0xda2954999d911828258fce700a1ff659d6994a5e7bc6866992fc472b0a4c73b8",1],"4":["0x959ae7c12b4b72bb45dcd93013ea472f7b20ca999c9c5a9b9efb9a9c5777b550",1]}}');
CREATE TABLE deliveries (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, receiver TEXT NOT NULL, title TEXT NOT NULL,
        refusal TEXT
    );
CREATE TABLE outbox (key INTEGER PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "outbox" VALUES(1,'{"receiver":"oncall","key":"DEPEG/o:F0","reason":"new","time":1797834282.126788,"alerts":[{"kind":"DEPEG","subject":"o:F0","severity":"critical","started":1797834282.1264853,"summary":"The on-chain price 0.97 is 3% below the peg of 1 (limit 2%).","details":{"peg":"1","price":"0.970000000000000000","market":null,"distance_ratio":"0.030000000000000000","limit_ratio":"0.02","off_peg":"on-chain"},"place":{"chain":"local","oracle":"o","feed":"F0","explorer":null},"cause":null}],"grouped":false}');
CREATE TABLE pages (key TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "pages" VALUES('oncall
DEPEG/o:F0','{"receiver":"oncall","key":"DEPEG/o:F0","grouped":false,"opened_at":1797834282.126788,"told_at":1797834282.126788,"destination":"176764f5aaa0","members":{"o:F0":{"kind":"DEPEG","subject":"o:F0","severity":"critical","started":1797834282.1264853,"summary":"The on-chain price 0.97 is 3% below the peg of 1 (limit 2%).","details":{"peg":"1","price":"0.970000000000000000","market":null,"distance_ratio":"0.030000000000000000","limit_ratio":"0.02","off_peg":"on-chain"},"place":{"chain":"local","oracle":"o","feed":"F0","explorer":null},"cause":null}},"recovered":{}}');
CREATE TABLE silences (
        id INTEGER PRIMARY KEY AUTOINCREMENT, kinds TEXT NOT NULL, subjects TEXT NOT NULL,
        expires_at REAL NOT NULL, comment TEXT NOT NULL
    );
INSERT INTO "silences" VALUES(1,'["JUMP"]','[]',1.79783788297007250788e+09,'upgrade');
CREATE TABLE subjects (key TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "subjects" VALUES('oracle/o','{"lifecycle":{"alerts":{},"holds":{},"calm":{},"eased":{}},"memory":{"source":"None/0xad7c5bef027816a800da1736444fb58a807ef4c9","identity":{"owner":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","verifier":"0x2a80e1ef1d7842f27f2e6be0972bb708b9a135c3","relayer":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","verifier''s owner":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"},"updates":[],"repeats":0,"repeat_reference":null,"frozen":false,"fallback":null,"spending":{"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266":["9999.999358707232611052",[]]}}}');
INSERT INTO "subjects" VALUES('feed/o:F0','{"lifecycle":{"alerts":{"DEPEG":{"kind":"DEPEG","subject":"o:F0","severity":"critical","started":1797834282.1264853,"summary":"The on-chain price 0.97 is 3% below the peg of 1 (limit 2%).","details":{"peg":"1","price":"0.970000000000000000","market":null,"distance_ratio":"0.030000000000000000","limit_ratio":"0.02","off_peg":"on-chain"},"place":{"chain":"local","oracle":"o","feed":"F0","explorer":null},"cause":null}},"holds":{},"calm":{},"eased":{}},"memory":{"source":"None/0xad7c5bef027816a800da1736444fb58a807ef4c9/4755720cf8d1a66aaf1093d3ae2cbe828880d2412935ba20b9a0c234c781e609","identity":{},"updates":[[1797834280.0,"0.970000000000000000"]],"repeats":0,"repeat_reference":null,"frozen":false,"fallback":null,"spending":{}}}');
INSERT INTO "subjects" VALUES('receiver/oncall/176764f5aaa0','{"lifecycle":{"alerts":{},"holds":{"DELIVERY_FAILED":[0.0,1797834282.1321056,1797834582.1321056]},"calm":{},"eased":{}},"memory":null}');
CREATE TABLE transitions (id INTEGER PRIMARY KEY, time REAL NOT NULL, record TEXT NOT NULL);
INSERT INTO "transitions" VALUES(1,1.79783428212678790094e+09,'{"time": "2026-12-21T06:24:42Z", "kind": "DEPEG", "subject": "o:F0", "status": "firing", "severity": "critical", "summary": "The on-chain price 0.97 is 3% below the peg of 1 (limit 2%).", "details": {"peg": "1", "price": "0.97", "distance_ratio": "0.03", "limit_ratio": "0.02", "off_peg": "on-chain", "since": "2026-12-21T06:24:42Z"}}');
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('silences',1);
COMMIT;
