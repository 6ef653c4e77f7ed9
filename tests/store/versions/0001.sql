BEGIN TRANSACTION;
CREATE TABLE accepted_finding (
	plot_id INTEGER NOT NULL, 
	finding TEXT NOT NULL, 
	rule TEXT NOT NULL, 
	description TEXT NOT NULL, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_accepted_finding PRIMARY KEY (plot_id, finding), 
	CONSTRAINT fk_accepted_finding_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_accepted_finding_plot_id FOREIGN KEY(plot_id) REFERENCES plot (id)
);
INSERT INTO "accepted_finding" VALUES(1,'f1','growth','Measured twice.',1);
CREATE TABLE age_count (
	quadrat_id INTEGER NOT NULL, 
	species_id INTEGER NOT NULL, 
	age_from INTEGER NOT NULL, 
	age_to INTEGER, 
	density DOUBLE NOT NULL, 
	extra TEXT, 
	load_id INTEGER, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_age_count PRIMARY KEY (quadrat_id, species_id, age_from), 
	CONSTRAINT ck_age_count_ages CHECK (age_from >= 0 AND (age_to IS NULL OR age_to >= age_from)), 
	CONSTRAINT ck_age_count_density CHECK (density >= 0 AND density < 1e12), 
	CONSTRAINT fk_age_count_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_age_count_load_id FOREIGN KEY(load_id) REFERENCES load (id), 
	CONSTRAINT fk_age_count_quadrat_id FOREIGN KEY(quadrat_id) REFERENCES quadrat (id), 
	CONSTRAINT fk_age_count_species_id FOREIGN KEY(species_id) REFERENCES species (id)
);
INSERT INTO "age_count" VALUES(1,1,0,NULL,3.00000000000000044408e-01,NULL,NULL,1);
INSERT INTO "age_count" VALUES(1,1,1,NULL,3.33333333333333314829e-01,NULL,NULL,1);
INSERT INTO "age_count" VALUES(1,1,2,NULL,4.94065645841247e-324,NULL,NULL,1);
INSERT INTO "age_count" VALUES(1,1,3,NULL,1.0e-07,NULL,NULL,1);
INSERT INTO "age_count" VALUES(1,1,4,NULL,9.99999999999999877962e+11,NULL,NULL,1);
INSERT INTO "age_count" VALUES(1,1,5,NULL,7.6,NULL,NULL,1);
INSERT INTO "age_count" VALUES(1,1,6,NULL,100000.0,NULL,NULL,1);
INSERT INTO "age_count" VALUES(1,1,7,NULL,2.22507385850720138345e-308,NULL,NULL,1);
CREATE TABLE aged_tree (
	quadrat_id INTEGER NOT NULL, 
	species_id INTEGER NOT NULL, 
	tag TEXT NOT NULL, 
	age_years DOUBLE, 
	extra TEXT, 
	load_id INTEGER, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_aged_tree PRIMARY KEY (quadrat_id, species_id, tag), 
	CONSTRAINT ck_aged_tree_tag CHECK (tag <> ''), 
	CONSTRAINT ck_aged_tree_age_years CHECK (age_years >= 0 AND age_years < 1e12), 
	CONSTRAINT fk_aged_tree_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_aged_tree_load_id FOREIGN KEY(load_id) REFERENCES load (id), 
	CONSTRAINT fk_aged_tree_quadrat_id FOREIGN KEY(quadrat_id) REFERENCES quadrat (id), 
	CONSTRAINT fk_aged_tree_species_id FOREIGN KEY(species_id) REFERENCES species (id)
);
INSERT INTO "aged_tree" VALUES(1,1,'17',80.0,NULL,NULL,1);
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE census (
	id INTEGER NOT NULL, 
	plot_id INTEGER NOT NULL, 
	label TEXT NOT NULL, 
	ordinal INTEGER NOT NULL, 
	start_date DATE, 
	end_date DATE, 
	min_dbh_cm DOUBLE, 
	surveyed_wkt TEXT, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_census PRIMARY KEY (id), 
	CONSTRAINT ck_census_label CHECK (label <> ''), 
	CONSTRAINT ck_census_min_dbh_cm CHECK (min_dbh_cm >= 0 AND min_dbh_cm < 1e12), 
	CONSTRAINT ck_census_dates CHECK (start_date <= end_date), 
	CONSTRAINT fk_census_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_census_plot_id FOREIGN KEY(plot_id) REFERENCES plot (id), 
	CONSTRAINT uq_census_plot_id_label UNIQUE (plot_id, label), 
	CONSTRAINT uq_census_plot_id_ordinal UNIQUE (plot_id, ordinal)
);
INSERT INTO "census" VALUES(1,1,'1',1,'1999-12-31',NULL,1.0,NULL,1);
INSERT INTO "census" VALUES(2,1,'2',2,'2004-02-29',NULL,1.0,NULL,1);
INSERT INTO "census" VALUES(3,1,'3',3,NULL,NULL,NULL,'POLYGON ((0 0, 5 0, 5 5, 0 5, 0 0))',1);
CREATE TABLE change (
	id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	made_at TEXT NOT NULL, 
	made_by TEXT NOT NULL, 
	reason TEXT NOT NULL, 
	undoes_id INTEGER, 
	CONSTRAINT pk_change PRIMARY KEY (id), 
	CONSTRAINT ck_change_reason CHECK (reason <> ''), 
	CONSTRAINT fk_change_undoes_id FOREIGN KEY(undoes_id) REFERENCES change (id), 
	CONSTRAINT uq_change_undoes_id UNIQUE (undoes_id)
);
INSERT INTO "change" VALUES(1,'load trees','2026-12-21T17:22:58+00:00','simulated','Simulated records',NULL);
INSERT INTO "change" VALUES(2,'correct','2026-12-21T17:22:58+00:00','simulated','Misread tape',NULL);
CREATE TABLE change_value (
	change_id INTEGER NOT NULL, 
	step INTEGER NOT NULL, 
	table_name TEXT NOT NULL, 
	row_key TEXT NOT NULL, 
	column_name TEXT, 
	old_value TEXT, 
	new_value TEXT, 
	reason TEXT, 
	CONSTRAINT pk_change_value PRIMARY KEY (change_id, step), 
	CONSTRAINT fk_change_value_change_id FOREIGN KEY(change_id) REFERENCES change (id)
);
INSERT INTO "change_value" VALUES(1,1,'plot','{}',NULL,NULL,'{"rows": 1, "first_id": 1, "last_id": 1}',NULL);
INSERT INTO "change_value" VALUES(1,2,'census','{}',NULL,NULL,'{"rows": 3, "first_id": 1, "last_id": 3}',NULL);
INSERT INTO "change_value" VALUES(1,3,'quadrat','{}',NULL,NULL,'{"rows": 1, "first_id": 1, "last_id": 1}',NULL);
INSERT INTO "change_value" VALUES(1,4,'quadrat_condition','{}',NULL,NULL,'{"rows": 10, "first_id": 1, "last_id": 10}',NULL);
INSERT INTO "change_value" VALUES(1,5,'event','{}',NULL,NULL,'{"rows": 1, "first_id": 1, "last_id": 1}',NULL);
INSERT INTO "change_value" VALUES(1,6,'species','{}',NULL,NULL,'{"rows": 2, "first_id": 1, "last_id": 2}',NULL);
INSERT INTO "change_value" VALUES(1,7,'species_synonym','{}',NULL,NULL,'{"rows": 4}',NULL);
INSERT INTO "change_value" VALUES(1,8,'tree','{}',NULL,NULL,'{"rows": 3, "first_id": 1, "last_id": 3}',NULL);
INSERT INTO "change_value" VALUES(1,9,'former_tree_tag','{}',NULL,NULL,'{"rows": 1}',NULL);
INSERT INTO "change_value" VALUES(1,10,'stem','{}',NULL,NULL,'{"rows": 3, "first_id": 1, "last_id": 3}',NULL);
INSERT INTO "change_value" VALUES(1,11,'former_stem_tag','{}',NULL,NULL,'{"rows": 1}',NULL);
INSERT INTO "change_value" VALUES(1,12,'measurement','{}',NULL,NULL,'{"rows": 6}',NULL);
INSERT INTO "change_value" VALUES(1,13,'accepted_finding','{}',NULL,NULL,'{"rows": 1}',NULL);
INSERT INTO "change_value" VALUES(1,14,'neighbour_set','{}',NULL,NULL,'{"rows": 1, "first_id": 1, "last_id": 1}',NULL);
INSERT INTO "change_value" VALUES(1,15,'gap_survey','{}',NULL,NULL,'{"rows": 1}',NULL);
INSERT INTO "change_value" VALUES(1,16,'gap','{}',NULL,NULL,'{"rows": 1, "first_id": 1, "last_id": 1}',NULL);
INSERT INTO "change_value" VALUES(1,17,'seedling_count','{}',NULL,NULL,'{"rows": 2}',NULL);
INSERT INTO "change_value" VALUES(1,18,'age_count','{}',NULL,NULL,'{"rows": 8}',NULL);
INSERT INTO "change_value" VALUES(1,19,'aged_tree','{}',NULL,NULL,'{"rows": 1}',NULL);
INSERT INTO "change_value" VALUES(1,20,'environment_history','{}',NULL,NULL,'{"rows": 1}',NULL);
INSERT INTO "change_value" VALUES(2,1,'measurement','{"stem_id": 1, "census_id": 2}','dbh_cm','8.1','8.2',NULL);
CREATE TABLE environment_history (
	quadrat_id INTEGER NOT NULL, 
	factor TEXT NOT NULL, 
	first_year INTEGER NOT NULL, 
	last_year INTEGER, 
	favourableness DOUBLE NOT NULL, 
	extra TEXT, 
	load_id INTEGER, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_environment_history PRIMARY KEY (quadrat_id, factor, first_year), 
	CONSTRAINT ck_environment_history_factor CHECK (factor <> ''), 
	CONSTRAINT ck_environment_history_favourableness CHECK (favourableness >= 0 AND favourableness < 1e12), 
	CONSTRAINT ck_environment_history_years CHECK (last_year >= first_year), 
	CONSTRAINT fk_environment_history_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_environment_history_load_id FOREIGN KEY(load_id) REFERENCES load (id), 
	CONSTRAINT fk_environment_history_quadrat_id FOREIGN KEY(quadrat_id) REFERENCES quadrat (id)
);
INSERT INTO "environment_history" VALUES(1,'light',1900,NULL,0.5,NULL,NULL,1);
CREATE TABLE event (
	id INTEGER NOT NULL, 
	plot_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	date DATE NOT NULL, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_event PRIMARY KEY (id), 
	CONSTRAINT ck_event_name CHECK (name <> ''), 
	CONSTRAINT fk_event_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_event_plot_id FOREIGN KEY(plot_id) REFERENCES plot (id), 
	CONSTRAINT uq_event_plot_id_name_date UNIQUE (plot_id, name, date)
);
INSERT INTO "event" VALUES(1,1,'storm','2001-09-01',1);
CREATE TABLE former_stem_tag (
	tree_id INTEGER NOT NULL, 
	tag TEXT NOT NULL, 
	stem_id INTEGER NOT NULL, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_former_stem_tag PRIMARY KEY (tree_id, tag), 
	CONSTRAINT fk_former_stem_tag_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_former_stem_tag_stem_id FOREIGN KEY(stem_id) REFERENCES stem (id), 
	CONSTRAINT fk_former_stem_tag_tree_id FOREIGN KEY(tree_id) REFERENCES tree (id)
);
INSERT INTO "former_stem_tag" VALUES(1,'A',1,1);
CREATE TABLE former_tree_tag (
	plot_id INTEGER NOT NULL, 
	tag TEXT NOT NULL, 
	tree_id INTEGER NOT NULL, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_former_tree_tag PRIMARY KEY (plot_id, tag), 
	CONSTRAINT fk_former_tree_tag_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_former_tree_tag_plot_id FOREIGN KEY(plot_id) REFERENCES plot (id), 
	CONSTRAINT fk_former_tree_tag_tree_id FOREIGN KEY(tree_id) REFERENCES tree (id)
);
INSERT INTO "former_tree_tag" VALUES(1,'100000',1,1);
CREATE TABLE gap (
	id INTEGER NOT NULL, 
	plot_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	geometry_wkt TEXT, 
	border_tags TEXT, 
	length_m DOUBLE, 
	width_m DOUBLE, 
	area_m2 DOUBLE, 
	x_m DOUBLE, 
	y_m DOUBLE, 
	is_new BOOLEAN, 
	formed_census_id INTEGER, 
	seen_census_id INTEGER NOT NULL, 
	closed_census_id INTEGER, 
	extra TEXT, 
	load_id INTEGER, 
	source_row INTEGER, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_gap PRIMARY KEY (id), 
	CONSTRAINT ck_gap_name CHECK (name <> ''), 
	CONSTRAINT ck_gap_position CHECK ((x_m IS NULL) = (y_m IS NULL) AND x_m BETWEEN -1e12 AND 1e12 AND y_m BETWEEN -1e12 AND 1e12), 
	CONSTRAINT ck_gap_area_m2 CHECK (area_m2 > 0 AND area_m2 < 1e12), 
	CONSTRAINT ck_gap_has_size CHECK (geometry_wkt IS NOT NULL OR area_m2 IS NOT NULL OR (length_m IS NOT NULL AND width_m IS NOT NULL)), 
	CONSTRAINT ck_gap_length_m CHECK (length_m > 0 AND length_m < 1e12), 
	CONSTRAINT ck_gap_width_m CHECK (width_m > 0 AND width_m < 1e12), 
	CONSTRAINT fk_gap_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_gap_closed_census_id FOREIGN KEY(closed_census_id) REFERENCES census (id), 
	CONSTRAINT fk_gap_formed_census_id FOREIGN KEY(formed_census_id) REFERENCES census (id), 
	CONSTRAINT fk_gap_load_id FOREIGN KEY(load_id) REFERENCES load (id), 
	CONSTRAINT fk_gap_plot_id FOREIGN KEY(plot_id) REFERENCES plot (id), 
	CONSTRAINT fk_gap_seen_census_id FOREIGN KEY(seen_census_id) REFERENCES census (id), 
	CONSTRAINT uq_gap_seen_census_id_name UNIQUE (seen_census_id, name)
);
INSERT INTO "gap" VALUES(1,1,'g1',NULL,NULL,NULL,NULL,40.5,NULL,NULL,0,NULL,1,NULL,NULL,NULL,NULL,1);
CREATE TABLE gap_survey (
	census_id INTEGER NOT NULL, 
	coverage TEXT NOT NULL, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_gap_survey PRIMARY KEY (census_id), 
	CONSTRAINT ck_gap_survey_coverage CHECK (coverage IN ('complete', 'additions', 'partial')), 
	CONSTRAINT fk_gap_survey_census_id FOREIGN KEY(census_id) REFERENCES census (id), 
	CONSTRAINT fk_gap_survey_change_id FOREIGN KEY(change_id) REFERENCES change (id)
);
INSERT INTO "gap_survey" VALUES(1,'complete',1);
CREATE TABLE load (
	id INTEGER NOT NULL, 
	change_id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	file_name TEXT NOT NULL, 
	sha256 TEXT NOT NULL, 
	settings TEXT NOT NULL, 
	rows_read INTEGER NOT NULL, 
	rows_stored INTEGER NOT NULL, 
	rows_padding INTEGER NOT NULL, 
	rows_refused INTEGER NOT NULL, 
	CONSTRAINT pk_load PRIMARY KEY (id), 
	CONSTRAINT ck_load_every_row_counted CHECK (rows_read = rows_stored + rows_padding + rows_refused), 
	CONSTRAINT fk_load_change_id FOREIGN KEY(change_id) REFERENCES change (id)
);
INSERT INTO "load" VALUES(1,1,'trees','simulated.csv','0000000000000000000000000000000000000000000000000000000000000000','{}',7,6,0,1);
CREATE TABLE measurement (
	stem_id INTEGER NOT NULL, 
	census_id INTEGER NOT NULL, 
	status TEXT NOT NULL, 
	dbh_cm DOUBLE, 
	hom_m DOUBLE, 
	height_m DOUBLE, 
	basal_diameter_cm DOUBLE, 
	layer TEXT, 
	stage TEXT, 
	fruits DOUBLE, 
	seedling BOOLEAN, 
	codes TEXT, 
	date DATE, 
	recorded_species TEXT, 
	recorded_x_m DOUBLE, 
	recorded_y_m DOUBLE, 
	recorded_quadrat TEXT, 
	recorded_sex TEXT, 
	extra TEXT, 
	load_id INTEGER, 
	source_row INTEGER, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_measurement PRIMARY KEY (stem_id, census_id), 
	CONSTRAINT ck_measurement_status CHECK (status IN ('alive', 'dead', 'missing')), 
	CONSTRAINT ck_measurement_basal_diameter_cm CHECK (basal_diameter_cm >= 0 AND basal_diameter_cm < 1e12), 
	CONSTRAINT ck_measurement_dbh_cm CHECK (dbh_cm > 0 AND dbh_cm < 1e12), 
	CONSTRAINT ck_measurement_fruits CHECK (fruits >= 0 AND fruits < 1e12), 
	CONSTRAINT ck_measurement_height_m CHECK (height_m >= 0 AND height_m < 1e12), 
	CONSTRAINT ck_measurement_hom_m CHECK (hom_m > 0 AND hom_m < 1e12), 
	CONSTRAINT fk_measurement_census_id FOREIGN KEY(census_id) REFERENCES census (id), 
	CONSTRAINT fk_measurement_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_measurement_load_id FOREIGN KEY(load_id) REFERENCES load (id), 
	CONSTRAINT fk_measurement_stem_id FOREIGN KEY(stem_id) REFERENCES stem (id)
)
 WITHOUT ROWID

;
INSERT INTO "measurement" VALUES(1,1,'alive',7.6,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'2000-01-15',NULL,NULL,NULL,NULL,NULL,NULL,1,2,1);
INSERT INTO "measurement" VALUES(1,2,'alive',8.2,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'2004-03-01',NULL,NULL,NULL,NULL,NULL,NULL,1,2,1);
INSERT INTO "measurement" VALUES(2,1,'alive',30.0,NULL,NULL,NULL,NULL,NULL,NULL,1,NULL,'2000-01-15',NULL,NULL,NULL,NULL,NULL,NULL,1,2,1);
INSERT INTO "measurement" VALUES(2,2,'dead',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1,NULL,'2004-03-01',NULL,NULL,NULL,NULL,NULL,NULL,1,2,1);
INSERT INTO "measurement" VALUES(3,1,'alive',2.0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,'2000-01-15',NULL,NULL,NULL,NULL,NULL,NULL,1,2,1);
INSERT INTO "measurement" VALUES(3,2,'alive',2.4,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,'2004-03-01',NULL,NULL,NULL,NULL,NULL,NULL,1,2,1);
CREATE TABLE neighbour (
	stem_id INTEGER NOT NULL, 
	neighbour_stem_id INTEGER NOT NULL, 
	distance_m DOUBLE NOT NULL, 
	CONSTRAINT pk_neighbour PRIMARY KEY (stem_id, neighbour_stem_id), 
	CONSTRAINT ck_neighbour_distance_m CHECK (distance_m >= 0 AND distance_m < 1e12), 
	CONSTRAINT ck_neighbour_two_stems CHECK (stem_id <> neighbour_stem_id), 
	CONSTRAINT fk_neighbour_neighbour_stem_id FOREIGN KEY(neighbour_stem_id) REFERENCES stem (id), 
	CONSTRAINT fk_neighbour_stem_id FOREIGN KEY(stem_id) REFERENCES stem (id)
)
 WITHOUT ROWID

;
INSERT INTO "neighbour" VALUES(1,2,3.1);
INSERT INTO "neighbour" VALUES(2,1,3.1);
INSERT INTO "neighbour" VALUES(2,3,3.1000000000000005329e+00);
INSERT INTO "neighbour" VALUES(3,2,3.1000000000000005329e+00);
CREATE TABLE neighbour_set (
	id INTEGER NOT NULL, 
	plot_id INTEGER NOT NULL, 
	radius_m DOUBLE NOT NULL, 
	min_dbh_cm DOUBLE NOT NULL, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_neighbour_set PRIMARY KEY (id), 
	CONSTRAINT ck_neighbour_set_min_dbh_cm CHECK (min_dbh_cm >= 0 AND min_dbh_cm < 1e12), 
	CONSTRAINT ck_neighbour_set_radius_m CHECK (radius_m > 0 AND radius_m < 1e12), 
	CONSTRAINT fk_neighbour_set_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_neighbour_set_plot_id FOREIGN KEY(plot_id) REFERENCES plot (id), 
	CONSTRAINT uq_neighbour_set_plot_id UNIQUE (plot_id)
);
INSERT INTO "neighbour_set" VALUES(1,1,5.0,0.0,1);
CREATE TABLE plot (
	id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	boundary_wkt TEXT, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_plot PRIMARY KEY (id), 
	CONSTRAINT ck_plot_name CHECK (name <> ''), 
	CONSTRAINT fk_plot_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT uq_plot_name UNIQUE (name)
);
INSERT INTO "plot" VALUES(1,'north','POLYGON ((0 0, 20 0, 20 20, 0 20, 0 0))',1);
CREATE TABLE quadrat (
	id INTEGER NOT NULL, 
	plot_id INTEGER NOT NULL, 
	transect TEXT DEFAULT '' NOT NULL, 
	name TEXT NOT NULL, 
	geometry_wkt TEXT, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_quadrat PRIMARY KEY (id), 
	CONSTRAINT ck_quadrat_name CHECK (name <> ''), 
	CONSTRAINT fk_quadrat_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_quadrat_plot_id FOREIGN KEY(plot_id) REFERENCES plot (id), 
	CONSTRAINT uq_quadrat_plot_id_transect_name UNIQUE (plot_id, transect, name)
);
INSERT INTO "quadrat" VALUES(1,1,'','0101','POLYGON ((0 0, 20 0, 20 20, 0 20, 0 0))',1);
CREATE TABLE quadrat_condition (
	id INTEGER NOT NULL, 
	quadrat_id INTEGER NOT NULL, 
	census_id INTEGER, 
	name TEXT NOT NULL, 
	value TEXT NOT NULL, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_quadrat_condition PRIMARY KEY (id), 
	CONSTRAINT ck_quadrat_condition_name CHECK (name <> ''), 
	CONSTRAINT fk_quadrat_condition_census_id FOREIGN KEY(census_id) REFERENCES census (id), 
	CONSTRAINT fk_quadrat_condition_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_quadrat_condition_quadrat_id FOREIGN KEY(quadrat_id) REFERENCES quadrat (id), 
	CONSTRAINT uq_quadrat_condition_quadrat_id_name_census_id UNIQUE (quadrat_id, name, census_id)
);
INSERT INTO "quadrat_condition" VALUES(1,1,NULL,'note 0','',1);
INSERT INTO "quadrat_condition" VALUES(2,1,NULL,'note 1','NA',1);
INSERT INTO "quadrat_condition" VALUES(3,1,NULL,'note 2','NULL',1);
INSERT INTO "quadrat_condition" VALUES(4,1,NULL,'note 3','\N',1);
INSERT INTO "quadrat_condition" VALUES(5,1,NULL,'note 4','\.',1);
INSERT INTO "quadrat_condition" VALUES(6,1,NULL,'note 5',' lead ',1);
INSERT INTO "quadrat_condition" VALUES(7,1,NULL,'note 6','=1+"a",b',1);
INSERT INTO "quadrat_condition" VALUES(8,1,NULL,'note 7','one
two
\.
three',1);
INSERT INTO "quadrat_condition" VALUES(9,1,NULL,'note 8','﻿Å 木 🌳',1);
INSERT INTO "quadrat_condition" VALUES(10,1,NULL,'note 9','1e5',1);
CREATE TABLE refused_row (
	load_id INTEGER NOT NULL, 
	source_row INTEGER NOT NULL, 
	reason TEXT NOT NULL, 
	content TEXT NOT NULL, 
	CONSTRAINT pk_refused_row PRIMARY KEY (load_id, source_row), 
	CONSTRAINT fk_refused_row_load_id FOREIGN KEY(load_id) REFERENCES load (id)
);
INSERT INTO "refused_row" VALUES(1,9,'no tag','{"dbh": "3"}');
CREATE TABLE run (
	id TEXT NOT NULL, 
	analysis TEXT NOT NULL, 
	options TEXT NOT NULL, 
	version TEXT NOT NULL, 
	made_at TEXT NOT NULL, 
	made_by TEXT NOT NULL, 
	last_change_id INTEGER, 
	CONSTRAINT pk_run PRIMARY KEY (id), 
	CONSTRAINT fk_run_last_change_id FOREIGN KEY(last_change_id) REFERENCES change (id)
);
INSERT INTO "run" VALUES('00000000000000000000000000000000','summary','{}','0.1.0','2026-12-21T17:22:58+00:00','simulated',2);
CREATE TABLE seedling_count (
	quadrat_id INTEGER NOT NULL, 
	census_id INTEGER NOT NULL, 
	species_id INTEGER NOT NULL, 
	new_count INTEGER NOT NULL, 
	old_count INTEGER NOT NULL, 
	load_id INTEGER, 
	source_row INTEGER, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_seedling_count PRIMARY KEY (quadrat_id, census_id, species_id), 
	CONSTRAINT ck_seedling_count_new_count CHECK (new_count >= 0 AND new_count < 1e12), 
	CONSTRAINT ck_seedling_count_old_count CHECK (old_count >= 0 AND old_count < 1e12), 
	CONSTRAINT fk_seedling_count_census_id FOREIGN KEY(census_id) REFERENCES census (id), 
	CONSTRAINT fk_seedling_count_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_seedling_count_load_id FOREIGN KEY(load_id) REFERENCES load (id), 
	CONSTRAINT fk_seedling_count_quadrat_id FOREIGN KEY(quadrat_id) REFERENCES quadrat (id), 
	CONSTRAINT fk_seedling_count_species_id FOREIGN KEY(species_id) REFERENCES species (id)
);
INSERT INTO "seedling_count" VALUES(1,1,1,3,0,NULL,NULL,1);
INSERT INTO "seedling_count" VALUES(1,2,1,3,1,NULL,NULL,1);
CREATE TABLE species (
	id INTEGER NOT NULL, 
	code TEXT NOT NULL, 
	name TEXT, 
	family TEXT, 
	extra TEXT, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_species PRIMARY KEY (id), 
	CONSTRAINT ck_species_code CHECK (code <> ''), 
	CONSTRAINT fk_species_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT uq_species_code UNIQUE (code)
);
INSERT INTO "species" VALUES(1,'acru','Acer rubrum','',NULL,1);
INSERT INTO "species" VALUES(2,'NA',NULL,NULL,NULL,1);
CREATE TABLE species_synonym (
	synonym TEXT NOT NULL, 
	species_id INTEGER NOT NULL, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_species_synonym PRIMARY KEY (synonym), 
	CONSTRAINT fk_species_synonym_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_species_synonym_species_id FOREIGN KEY(species_id) REFERENCES species (id)
);
INSERT INTO "species_synonym" VALUES('maple',1,1);
INSERT INTO "species_synonym" VALUES('Maple',1,1);
INSERT INTO "species_synonym" VALUES('érable',1,1);
INSERT INTO "species_synonym" VALUES('_z',1,1);
CREATE TABLE stem (
	id INTEGER NOT NULL, 
	tree_id INTEGER NOT NULL, 
	tag TEXT NOT NULL, 
	x_m DOUBLE, 
	y_m DOUBLE, 
	quadrat_id INTEGER, 
	source_id TEXT, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_stem PRIMARY KEY (id), 
	CONSTRAINT ck_stem_position CHECK ((x_m IS NULL) = (y_m IS NULL) AND x_m BETWEEN -1e12 AND 1e12 AND y_m BETWEEN -1e12 AND 1e12), 
	CONSTRAINT fk_stem_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_stem_quadrat_id FOREIGN KEY(quadrat_id) REFERENCES quadrat (id), 
	CONSTRAINT fk_stem_tree_id FOREIGN KEY(tree_id) REFERENCES tree (id), 
	CONSTRAINT uq_stem_tree_id_tag UNIQUE (tree_id, tag)
);
INSERT INTO "stem" VALUES(1,1,'',3.1,3.33333333333333314829e-01,1,NULL,1);
INSERT INTO "stem" VALUES(2,2,'',6.2,3.33333333333333314829e-01,1,NULL,1);
INSERT INTO "stem" VALUES(3,3,'',9.3,3.33333333333333314829e-01,1,NULL,1);
CREATE TABLE tree (
	id INTEGER NOT NULL, 
	plot_id INTEGER NOT NULL, 
	tag TEXT NOT NULL, 
	species_id INTEGER, 
	sex TEXT, 
	source_id TEXT, 
	change_id INTEGER NOT NULL, 
	CONSTRAINT pk_tree PRIMARY KEY (id), 
	CONSTRAINT ck_tree_sex CHECK (sex IN ('female', 'male', 'both')), 
	CONSTRAINT ck_tree_tag CHECK (tag <> ''), 
	CONSTRAINT fk_tree_change_id FOREIGN KEY(change_id) REFERENCES change (id), 
	CONSTRAINT fk_tree_plot_id FOREIGN KEY(plot_id) REFERENCES plot (id), 
	CONSTRAINT fk_tree_species_id FOREIGN KEY(species_id) REFERENCES species (id), 
	CONSTRAINT uq_tree_plot_id_tag UNIQUE (plot_id, tag)
);
INSERT INTO "tree" VALUES(1,1,'000922',1,NULL,NULL,1);
INSERT INTO "tree" VALUES(2,1,'17',1,NULL,NULL,1);
INSERT INTO "tree" VALUES(3,1,'-05599',1,NULL,NULL,1);
CREATE TABLE unsurveyed_stem (
	stem_id INTEGER NOT NULL, 
	census_id INTEGER NOT NULL, 
	CONSTRAINT pk_unsurveyed_stem PRIMARY KEY (stem_id, census_id), 
	CONSTRAINT fk_unsurveyed_stem_census_id FOREIGN KEY(census_id) REFERENCES census (id), 
	CONSTRAINT fk_unsurveyed_stem_stem_id FOREIGN KEY(stem_id) REFERENCES stem (id)
);
INSERT INTO "unsurveyed_stem" VALUES(3,3);
INSERT INTO "unsurveyed_stem" VALUES(2,3);
CREATE INDEX ix_load_change_id ON load (change_id);
CREATE INDEX ix_species_synonym_species_id ON species_synonym (species_id);
CREATE INDEX ix_tree_species_id ON tree (species_id);
CREATE INDEX ix_former_tree_tag_tree_id ON former_tree_tag (tree_id);
CREATE UNIQUE INDEX uq_undated_condition ON quadrat_condition (quadrat_id, name) WHERE census_id IS NULL;
CREATE INDEX ix_stem_quadrat_id ON stem (quadrat_id);
CREATE INDEX ix_former_stem_tag_stem_id ON former_stem_tag (stem_id);
CREATE INDEX ix_measurement_census_id ON measurement (census_id);
CREATE INDEX ix_neighbour_neighbour_stem_id ON neighbour (neighbour_stem_id);
COMMIT;
