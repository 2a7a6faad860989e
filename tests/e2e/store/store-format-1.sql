-- A store of format 1 with every kind of record. Later versions must open it whole: never edit it.
PRAGMA user_version = 1;
CREATE TABLE records (owner TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL,
                      PRIMARY KEY (owner, key)) WITHOUT ROWID;
CREATE TABLE events (id INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload TEXT NOT NULL);
INSERT INTO records VALUES
    ('_gateway', 'seq/p', '1048593'),
    ('_gateway', 'home_assistant', 'true'),
    ('p', 'protocol', '"topway"'),
    ('p', 'cells/080000', '[[524288,"FFFE","n16",""],[524290,"01","u16","p"],[524320,"0004","","","0004"]]'),
    ('p', 'cells/020000', '[[131072,"3FC0","f32",""]]'),
    ('p', 'cells/000000', '[[128,"C4E0","str",""]]'),
    ('p', 'settings', '{"code_page":{"encoding":"cp1251","country":"usa"},"backlight":{"percent":40}}'),
    ('p', 'page', '3'),
    ('p', 'line', '[9600,"basic"]'),
    ('p', 'retained/n16/0x080002', '"af63b44c8601a894"'),
    ('t', 'protocol', '"ta"'),
    ('t', 'field/level', '2.5');
INSERT INTO events VALUES
    (4, 'p/event/key', '{"panel":"p","kind":"key","time":"2026-12-20T10:00:00.000Z","seq":17,"action":"press","key":1,"page":0}');
