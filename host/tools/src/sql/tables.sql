CREATE TABLE IF NOT EXISTS modules (
  name TEXT PRIMARY KEY,
  revision TEXT,
  namespace TEXT NOT NULL,
  prefix TEXT NOT NULL,
  yang_version TEXT NOT NULL,
  organization TEXT,
  contact TEXT,
  description TEXT,
  reference TEXT
);
CREATE TABLE IF NOT EXISTS imports (
  module TEXT NOT NULL,
  imported TEXT NOT NULL,
  PRIMARY KEY (module, imported)
);
CREATE TABLE IF NOT EXISTS nodes (
  module TEXT NOT NULL,
  path TEXT PRIMARY KEY,
  parent TEXT, -- The parent's path, or NULL at the top level.
  name TEXT NOT NULL,
  kind TEXT NOT NULL,
  config INTEGER NOT NULL,
  mandatory INTEGER NOT NULL,
  keys TEXT,
  type_module TEXT, -- With type, the nearest typedef. NULL for a built-in type.
  type TEXT,
  base_type TEXT,
  default_value TEXT, -- A leaf-list has one on each line.
  units TEXT,
  status TEXT NOT NULL,
  description TEXT,
  reference TEXT
);
CREATE TABLE IF NOT EXISTS types (
  module TEXT NOT NULL,
  name TEXT NOT NULL,
  type_module TEXT, -- With type, what it is derived from. NULL for a built-in type.
  type TEXT NOT NULL,
  base_type TEXT NOT NULL,
  default_value TEXT,
  units TEXT,
  status TEXT NOT NULL,
  description TEXT,
  reference TEXT,
  PRIMARY KEY (module, name)
);
CREATE TABLE IF NOT EXISTS restrictions (
  module TEXT NOT NULL,
  owner TEXT NOT NULL, -- A node's path, or a type's name.
  member INTEGER NOT NULL, -- Which member of a union, from 1. It is 1 for any other type.
  kind TEXT NOT NULL,
  value TEXT NOT NULL,
  description TEXT
);
CREATE TABLE IF NOT EXISTS identities (
  module TEXT NOT NULL,
  name TEXT NOT NULL,
  bases TEXT, -- Each as module:name, with spaces between them.
  description TEXT,
  PRIMARY KEY (module, name)
);
CREATE TABLE IF NOT EXISTS features (
  module TEXT NOT NULL,
  name TEXT NOT NULL,
  enabled INTEGER NOT NULL,
  description TEXT,
  PRIMARY KEY (module, name)
);
