-- A store of format 2, as hmtgw at commit f76a4c0 left it when it was killed. Later versions must
-- open it whole: never edit it. That release had no change log.
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE events (id INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload TEXT NOT NULL);
INSERT INTO "events" VALUES(2,'p/event/key','{"panel":"p","kind":"key","time":"2026-12-24T17:32:00.243Z","seq":17981335167472,"action":"press","key":1,"page":3}');
CREATE TABLE history (id INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload TEXT NOT NULL);
CREATE TABLE records (owner TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL,                      PRIMARY KEY (owner, key)) WITHOUT ROWID;
INSERT INTO "records" VALUES('_gateway','filters','{"hmt/d/+/+":true,"hmt/d/set":true,"hmt/p/+/+":true,"hmt/p/set":true,"hmt/t/+/+":true,"hmt/t/set":true,"plant/a":false,"plant/b":false}');
INSERT INTO "records" VALUES('_gateway','seq/d','17981336216056');
INSERT INTO "records" VALUES('_gateway','seq/p','17981336216046');
INSERT INTO "records" VALUES('_gateway','seq/t','17981336216056');
INSERT INTO "records" VALUES('d','cells/005000','[[20480,"7530","","@3035328493"]]');
INSERT INTO "records" VALUES('d','cells/006000','[[24576,"7531","","@3035328493"]]');
INSERT INTO "records" VALUES('d','protocol','"dgus"');
INSERT INTO "records" VALUES('d','variables','{"a":[{"type":"n16","address":20480},null,null,true],"b":[{"type":"n16","address":24576},null,null,true]}');
INSERT INTO "records" VALUES('p','cells/000000','[[128,"C4E0","str",""]]');
INSERT INTO "records" VALUES('p','cells/020000','[[131072,"3FC0","f32",""]]');
INSERT INTO "records" VALUES('p','cells/080000','[[524288,"FFFE","n16",""],[524290,"01","n16","e"],[524320,"0004","","@3035328493","0004"]]');
INSERT INTO "records" VALUES('p','page','3');
INSERT INTO "records" VALUES('p','protocol','"topway"');
INSERT INTO "records" VALUES('p','retained/n16/0x080002','"af63b44c8601a894"');
INSERT INTO "records" VALUES('p','settings','{"code_page":{"encoding":"cp1251","country":"usa"},"backlight":{"percent":40}}');
INSERT INTO "records" VALUES('p','variables','{"lamp":[{"type":"n16","address":524320,"shift":2,"bits":1},null,null,true]}');
INSERT INTO "records" VALUES('t','field/level','2.5');
INSERT INTO "records" VALUES('t','protocol','"ta"');
COMMIT;
