-- A state file of version 2, as the agent wrote it. Never edit or regenerate it.
PRAGMA application_id = 1331119175;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE cursors (key TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "cursors" VALUES('local/None','{"number":5,"time":1797869992,"hash":"","began":2,"seen":{"2":["0x7e903761ef5216d6c1b3cd869e7a60b53a3f3d505073b9b34c410e8e91bcd4b2",2],"3":["0x2d58bec33241f9e288b1428c256049ad82b5392904f30420dbceeb763ec11bd3",1],"4":["0x870c6d304634c8f21a6a158a15fc9b28937c580bc8877fb5b86e6f4ecd38991a",1],"5":["0x05977e940b1b0ce5bb67400aa8abd542517576754e3943321e5048b18bac662d",1]}}');
CREATE TABLE deliveries (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, receiver TEXT NOT NULL, title TEXT NOT NULL,
        refusal TEXT
    );
INSERT INTO "deliveries" VALUES(1,1.79786998855085611345e+09,'oncall','DEPEG o:F1',NULL);
INSERT INTO "deliveries" VALUES(2,1.79786998855837082868e+09,'ops','DEPEG o:F1',NULL);
INSERT INTO "deliveries" VALUES(3,1.79786999077064561843e+09,'oncall','Resolved: DEPEG o:F1',NULL);
INSERT INTO "deliveries" VALUES(4,1.79786999078248262403e+09,'ops','Resolved: DEPEG o:F1',NULL);
INSERT INTO "deliveries" VALUES(5,1.79786999299483108523e+09,'oncall','DEPEG o:F0',NULL);
INSERT INTO "deliveries" VALUES(6,1.79786999300250196457e+09,'ops','DEPEG o:F0',NULL);
CREATE TABLE history_hours (
        subject INTEGER NOT NULL, start INTEGER NOT NULL, tally BLOB NOT NULL,
        UNIQUE (subject, start)
    );
INSERT INTO "history_hours" VALUES(1,1797868800,X'789C2DCB410A80201404D0BBFCB5C42F6B51578916F29DCA8D8A1A2DA2BB67D462601ECC5C9421C1DB4CD3752B3AA2350515AC28C14871C157CD8BA2CDD442DC3073A77968753F8E837E438A4E536487FD963139C1FF4A5891E0052FEF0762DB21C0');
INSERT INTO "history_hours" VALUES(2,1797868800,X'789C558B410AC3201045EF32EB41624B82E62A22C5EAA411C224A8A18B90BB775ADA4577EF7DDE3FA0525C3955180F980AD51946A3866B8F90F9760F9CBE7E22EC5B0A8DA4D40885426C796531E7111E4180F7654178861667929B735A9B01B5B6BD97642B39BECFBF59751E05ED053B65CD27293451218EF457F9F3057F5D3132');
INSERT INTO "history_hours" VALUES(3,1797868800,X'789C3D8C410A84300C45EF927528ED0C4AEB55248BD2C651902A6D6516E2DD4D8599DDCBFB3FFF84C2614BB1C070C294B9CC3058D5BFBB0BE1D8A3AF2CC90B21B30F75D9925C23217CBC403AD615E1EB6B98398A1F8DB13D1AE33A92CA9E97D09E7F5A69C28616B572EE61A71F4D6D7EE2CC29F0BFDFC689AE1B96973021');
CREATE TABLE history_notes (
        subject INTEGER NOT NULL, time REAL NOT NULL, topic TEXT NOT NULL, value, stamp REAL
    );
INSERT INTO "history_notes" VALUES(2,1.79786998633940482139e+09,'condition','fresh',NULL);
INSERT INTO "history_notes" VALUES(2,1.79786998633940482139e+09,'in_band',1,NULL);
INSERT INTO "history_notes" VALUES(2,1.79786998633940482139e+09,'reference',1.0,NULL);
INSERT INTO "history_notes" VALUES(3,1.79786998633940482139e+09,'condition','fresh',NULL);
INSERT INTO "history_notes" VALUES(3,1.79786998633940482139e+09,'in_band',NULL,NULL);
INSERT INTO "history_notes" VALUES(3,1.79786998633940482139e+09,'reference',NULL,NULL);
INSERT INTO "history_notes" VALUES(2,1.79786998931189751622e+09,'silenced',0,NULL);
INSERT INTO "history_notes" VALUES(3,1.79786998931189751622e+09,'silenced',0,NULL);
INSERT INTO "history_notes" VALUES(3,1797869990.0,'price',1.0,1797869990.0);
INSERT INTO "history_notes" VALUES(2,1797869992.0,'price',0.985,1797869992.0);
INSERT INTO "history_notes" VALUES(1,1.79786999499854469302e+09,'gas','0.000072828828207317',NULL);
CREATE TABLE history_subjects (
        id INTEGER PRIMARY KEY, subject TEXT NOT NULL UNIQUE, chain TEXT NOT NULL,
        oracle TEXT NOT NULL, since REAL NOT NULL, until REAL, folded_until REAL NOT NULL
    );
INSERT INTO "history_subjects" VALUES(1,'o','local','o',1797869986.16634,NULL,1797872400.0);
INSERT INTO "history_subjects" VALUES(2,'o:F0','local','o',1797869986.16634,NULL,1797872400.0);
INSERT INTO "history_subjects" VALUES(3,'o:F1','local','o',1797869986.16634,NULL,1797872400.0);
CREATE TABLE history_watches (
        chain TEXT NOT NULL, since REAL NOT NULL, until REAL NOT NULL, next_due REAL NOT NULL,
        PRIMARY KEY (chain, since)
    ) WITHOUT ROWID;
CREATE TABLE outbox (key INTEGER PRIMARY KEY, state TEXT NOT NULL);
CREATE TABLE pages (key TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "pages" VALUES('oncall
DEPEG/o:F0','{"receiver":"oncall","key":"DEPEG/o:F0","grouped":false,"opened_at":1797869992.9613345,"told_at":1797869992.9613345,"destination":"8f7cc70a6a3c","members":{"DEPEG/o:F0":{"kind":"DEPEG","subject":"o:F0","severity":"warning","started":1797869992.96089,"summary":"The on-chain price 0.985 is 1.5% below the peg of 1 (limit 0.5%). The market price still shows 1.","details":{"peg":"1","price":"0.985000000000000000","market":"1","distance_ratio":"0.015000000000000000","limit_ratio":"0.005","off_peg":"on-chain"},"place":{"chain":"local","oracle":"o","feed":"F0","explorer":null},"cause":null,"size":"0.015000000000000000"}},"recovered":{},"has_grown":false,"told":{"o:F0":{"severity":"warning","size":"0.015000000000000000"}},"first_key":"DEPEG/o:F0","replaces":[],"refused":false}');
INSERT INTO "pages" VALUES('ops
DEPEG/o:F0','{"receiver":"ops","key":"DEPEG/o:F0","grouped":false,"opened_at":1797869992.9613345,"told_at":1797869992.9613345,"destination":"82e1659ab458","members":{"DEPEG/o:F0":{"kind":"DEPEG","subject":"o:F0","severity":"warning","started":1797869992.96089,"summary":"The on-chain price 0.985 is 1.5% below the peg of 1 (limit 0.5%). The market price still shows 1.","details":{"peg":"1","price":"0.985000000000000000","market":"1","distance_ratio":"0.015000000000000000","limit_ratio":"0.005","off_peg":"on-chain"},"place":{"chain":"local","oracle":"o","feed":"F0","explorer":null},"cause":null,"size":"0.015000000000000000"}},"recovered":{},"has_grown":false,"told":{"DEPEG/o:F0":{"severity":"warning","size":"0.015000000000000000"}},"first_key":"DEPEG/o:F0","replaces":[],"refused":false}');
CREATE TABLE silences (
        id INTEGER PRIMARY KEY AUTOINCREMENT, kinds TEXT NOT NULL, subjects TEXT NOT NULL,
        expires_at REAL NOT NULL, comment TEXT NOT NULL
    );
CREATE TABLE subjects (key TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO "subjects" VALUES('chain/local','{"lifecycle":{"alerts":{},"holds":{},"calm":{},"eased":{},"paused":{},"relapses":{}},"memory":null,"watched_until":1797869986.3394015,"seen_until":1797869983,"trail":[]}');
INSERT INTO "subjects" VALUES('reference/F0','{"lifecycle":{"alerts":{},"holds":{},"calm":{},"eased":{},"paused":{},"relapses":{}},"memory":null,"watched_until":0,"seen_until":0,"trail":[[1797869986.3394015,null,"1","1"]]}');
INSERT INTO "subjects" VALUES('feed/o:F1','{"lifecycle":{"alerts":{},"holds":{},"calm":{},"eased":{},"paused":{},"relapses":{"DEPEG":[0,1797869990.7397254]}},"memory":{"source":"None/0xad7c5bef027816a800da1736444fb58a807ef4c9/1959e116e740f9d178c2d281418bcc0333b07f1ab99743138e7d360185d5e776","identity":{"exponent":"-18"},"changes":[],"updates":[[1797869978,"1.000000000000000000",1797869978,2,null],[1797869988,"0.990000000000000000",1797869988,3,null],[1797869990,"1.000000000000000000",1797869990,4,null]],"repeats":0,"repeat_start":null,"repeat_reference":null,"frozen":false,"missed_market":null,"rate":null,"fallback":null,"spending":{},"relayers":{},"senders":[[],[],[]]},"watched_until":0,"seen_until":0,"trail":[]}');
INSERT INTO "subjects" VALUES('feed/o:F0','{"lifecycle":{"alerts":{"DEPEG":{"kind":"DEPEG","subject":"o:F0","severity":"warning","started":1797869992.96089,"summary":"The on-chain price 0.985 is 1.5% below the peg of 1 (limit 0.5%). The market price still shows 1.","details":{"peg":"1","price":"0.985000000000000000","market":"1","distance_ratio":"0.015000000000000000","limit_ratio":"0.005","off_peg":"on-chain"},"place":{"chain":"local","oracle":"o","feed":"F0","explorer":null},"cause":null,"size":"0.015000000000000000"}},"holds":{},"calm":{},"eased":{},"paused":{},"relapses":{}},"memory":{"source":"None/0xad7c5bef027816a800da1736444fb58a807ef4c9/4755720cf8d1a66aaf1093d3ae2cbe828880d2412935ba20b9a0c234c781e609","identity":{"exponent":"-18"},"changes":[],"updates":[[1797869978,"1.000000000000000000",1797869978,2,null],[1797869992,"0.985000000000000000",1797869992,5,null]],"repeats":0,"repeat_start":null,"repeat_reference":null,"frozen":false,"missed_market":null,"rate":null,"fallback":null,"spending":{},"relayers":{},"senders":[[],[],[]]},"watched_until":0,"seen_until":0,"trail":[]}');
INSERT INTO "subjects" VALUES('oracle/o','{"lifecycle":{"alerts":{},"holds":{},"calm":{},"eased":{},"paused":{},"relapses":{}},"memory":{"source":"None/0xad7c5bef027816a800da1736444fb58a807ef4c9","identity":{"owner":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","verifier":"0x2a80e1ef1d7842f27f2e6be0972bb708b9a135c3","relayer":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","verifier''s owner":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","forwarder":"0x0000000000000000000000000000000000000000"},"changes":[],"updates":[],"repeats":0,"repeat_start":null,"repeat_reference":null,"frozen":false,"missed_market":null,"rate":null,"fallback":null,"spending":{"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266":["9999.999182633056943315",[[1797869988,"0.000081035387519589"],[1797869992,"0.000230513499539953"]]]},"relayers":{"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266":{"nonce":2,"block":2,"outcomes":{},"failures":[],"waiting":null,"waiting_since":[0,0],"pool":"shown","looked_at":1797869986.3805275,"unrelated_at":0}},"senders":[["0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"],["0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"],["0.000250351443516732"]]},"watched_until":0,"seen_until":0,"trail":[]}');
CREATE TABLE transitions (id INTEGER PRIMARY KEY, time REAL NOT NULL, record TEXT NOT NULL);
INSERT INTO "transitions" VALUES(1,1.79786998852432537083e+09,'{"time": "2026-12-21T16:19:48Z", "kind": "DEPEG", "subject": "o:F1", "status": "firing", "severity": "warning", "page": false, "summary": "The on-chain price 0.99 is 1% below the peg of 1 (limit 0.5%).", "details": {"peg": "1", "price": "0.99", "distance_ratio": "0.01", "limit_ratio": "0.005", "off_peg": "on-chain", "since": "2026-12-21T16:19:48Z"}}');
INSERT INTO "transitions" VALUES(2,1.79786999074008631708e+09,'{"time": "2026-12-21T16:19:50Z", "kind": "DEPEG", "subject": "o:F1", "status": "resolved", "severity": "warning", "page": false, "summary": "Recovered. Was: The on-chain price 0.99 is 1% below the peg of 1 (limit 0.5%).", "details": {"peg": "1", "price": "0.99", "distance_ratio": "0.01", "limit_ratio": "0.005", "off_peg": "on-chain", "since": "2026-12-21T16:19:48Z"}}');
INSERT INTO "transitions" VALUES(3,1.7978699929613227844e+09,'{"time": "2026-12-21T16:19:52Z", "kind": "DEPEG", "subject": "o:F0", "status": "firing", "severity": "warning", "page": false, "summary": "The on-chain price 0.985 is 1.5% below the peg of 1 (limit 0.5%). The market price still shows 1.", "details": {"peg": "1", "price": "0.985", "market": "1", "distance_ratio": "0.015", "limit_ratio": "0.005", "off_peg": "on-chain", "since": "2026-12-21T16:19:52Z"}}');
CREATE INDEX history_notes_by_time ON history_notes (subject, time);
CREATE UNIQUE INDEX history_updates_once ON history_notes (subject, stamp, value)
        WHERE stamp IS NOT NULL;
DELETE FROM "sqlite_sequence";
COMMIT;
