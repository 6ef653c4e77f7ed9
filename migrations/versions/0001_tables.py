"""The tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "change",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("made_at", sa.Text(), nullable=False),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("undoes_id", sa.Integer(), autoincrement=False, nullable=True),
        sa.CheckConstraint("reason <> ''", name=op.f("ck_change_reason")),
        sa.ForeignKeyConstraint(["undoes_id"], ["change.id"], name=op.f("fk_change_undoes_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_change")),
        sa.UniqueConstraint("undoes_id", name=op.f("uq_change_undoes_id")),
    )
    op.create_table(
        "change_value",
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("step", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("table_name", sa.Text(), nullable=False),
        sa.Column("row_key", sa.Text(), nullable=False),
        sa.Column("column_name", sa.Text(), nullable=True),
        sa.Column("old_value", sa.Text(), nullable=True),
        sa.Column("new_value", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_change_value_change_id")),
        sa.PrimaryKeyConstraint("change_id", "step", name=op.f("pk_change_value")),
    )
    op.create_table(
        "load",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("file_name", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("settings", sa.Text(), nullable=False),
        sa.Column("rows_read", sa.Integer(), nullable=False),
        sa.Column("rows_stored", sa.Integer(), nullable=False),
        sa.Column("rows_padding", sa.Integer(), nullable=False),
        sa.Column("rows_refused", sa.Integer(), nullable=False),
        sa.CheckConstraint(
            "rows_read = rows_stored + rows_padding + rows_refused", name=op.f("ck_load_every_row_counted")
        ),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_load_change_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_load")),
    )
    op.create_index(op.f("ix_load_change_id"), "load", ["change_id"], unique=False)
    op.create_table(
        "plot",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("boundary_wkt", sa.Text(), nullable=True),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint("name <> ''", name=op.f("ck_plot_name")),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_plot_change_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_plot")),
        sa.UniqueConstraint("name", name=op.f("uq_plot_name")),
    )
    op.create_table(
        "run",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("analysis", sa.Text(), nullable=False),
        sa.Column("options", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("made_at", sa.Text(), nullable=False),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.Column("last_change_id", sa.Integer(), autoincrement=False, nullable=True),
        sa.ForeignKeyConstraint(["last_change_id"], ["change.id"], name=op.f("fk_run_last_change_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_run")),
    )
    op.create_table(
        "species",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("family", sa.Text(), nullable=True),
        sa.Column("extra", sa.Text(), nullable=True),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint("code <> ''", name=op.f("ck_species_code")),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_species_change_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_species")),
        sa.UniqueConstraint("code", name=op.f("uq_species_code")),
    )
    op.create_table(
        "accepted_finding",
        sa.Column("plot_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("finding", sa.Text(), nullable=False),
        sa.Column("rule", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_accepted_finding_change_id")),
        sa.ForeignKeyConstraint(["plot_id"], ["plot.id"], name=op.f("fk_accepted_finding_plot_id")),
        sa.PrimaryKeyConstraint("plot_id", "finding", name=op.f("pk_accepted_finding")),
    )
    op.create_table(
        "census",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("plot_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("ordinal", sa.Integer(), nullable=False),
        sa.Column("start_date", sa.Date(), nullable=True),
        sa.Column("end_date", sa.Date(), nullable=True),
        sa.Column("min_dbh_cm", sa.Double(), nullable=True),
        sa.Column("surveyed_wkt", sa.Text(), nullable=True),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint("label <> ''", name=op.f("ck_census_label")),
        sa.CheckConstraint("min_dbh_cm >= 0 AND min_dbh_cm < 1e12", name=op.f("ck_census_min_dbh_cm")),
        sa.CheckConstraint("start_date <= end_date", name=op.f("ck_census_dates")),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_census_change_id")),
        sa.ForeignKeyConstraint(["plot_id"], ["plot.id"], name=op.f("fk_census_plot_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_census")),
        sa.UniqueConstraint("plot_id", "label", name=op.f("uq_census_plot_id_label")),
        sa.UniqueConstraint("plot_id", "ordinal", name=op.f("uq_census_plot_id_ordinal")),
    )
    op.create_table(
        "event",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("plot_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint("name <> ''", name=op.f("ck_event_name")),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_event_change_id")),
        sa.ForeignKeyConstraint(["plot_id"], ["plot.id"], name=op.f("fk_event_plot_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_event")),
        sa.UniqueConstraint("plot_id", "name", "date", name=op.f("uq_event_plot_id_name_date")),
    )
    op.create_table(
        "neighbour_set",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("plot_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("radius_m", sa.Double(), nullable=False),
        sa.Column("min_dbh_cm", sa.Double(), nullable=False),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint("min_dbh_cm >= 0 AND min_dbh_cm < 1e12", name=op.f("ck_neighbour_set_min_dbh_cm")),
        sa.CheckConstraint("radius_m > 0 AND radius_m < 1e12", name=op.f("ck_neighbour_set_radius_m")),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_neighbour_set_change_id")),
        sa.ForeignKeyConstraint(["plot_id"], ["plot.id"], name=op.f("fk_neighbour_set_plot_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_neighbour_set")),
        sa.UniqueConstraint("plot_id", name=op.f("uq_neighbour_set_plot_id")),
    )
    op.create_table(
        "quadrat",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("plot_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("transect", sa.Text(), server_default="", nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("geometry_wkt", sa.Text(), nullable=True),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint("name <> ''", name=op.f("ck_quadrat_name")),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_quadrat_change_id")),
        sa.ForeignKeyConstraint(["plot_id"], ["plot.id"], name=op.f("fk_quadrat_plot_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_quadrat")),
        sa.UniqueConstraint("plot_id", "transect", "name", name=op.f("uq_quadrat_plot_id_transect_name")),
    )
    op.create_table(
        "refused_row",
        sa.Column("load_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("source_row", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("content", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["load_id"], ["load.id"], name=op.f("fk_refused_row_load_id")),
        sa.PrimaryKeyConstraint("load_id", "source_row", name=op.f("pk_refused_row")),
    )
    op.create_table(
        "species_synonym",
        sa.Column("synonym", sa.Text(), nullable=False),
        sa.Column("species_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_species_synonym_change_id")),
        sa.ForeignKeyConstraint(["species_id"], ["species.id"], name=op.f("fk_species_synonym_species_id")),
        sa.PrimaryKeyConstraint("synonym", name=op.f("pk_species_synonym")),
    )
    op.create_index(op.f("ix_species_synonym_species_id"), "species_synonym", ["species_id"], unique=False)
    op.create_table(
        "tree",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("plot_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("tag", sa.Text(), nullable=False),
        sa.Column("species_id", sa.Integer(), autoincrement=False, nullable=True),
        sa.Column("sex", sa.Text(), nullable=True),
        sa.Column("source_id", sa.Text(), nullable=True),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint("sex IN ('female', 'male', 'both')", name=op.f("ck_tree_sex")),
        sa.CheckConstraint("tag <> ''", name=op.f("ck_tree_tag")),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_tree_change_id")),
        sa.ForeignKeyConstraint(["plot_id"], ["plot.id"], name=op.f("fk_tree_plot_id")),
        sa.ForeignKeyConstraint(["species_id"], ["species.id"], name=op.f("fk_tree_species_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_tree")),
        sa.UniqueConstraint("plot_id", "tag", name=op.f("uq_tree_plot_id_tag")),
    )
    op.create_index(op.f("ix_tree_species_id"), "tree", ["species_id"], unique=False)
    op.create_table(
        "age_count",
        sa.Column("quadrat_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("species_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("age_from", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("age_to", sa.Integer(), nullable=False),
        sa.Column("density", sa.Double(), nullable=False),
        sa.Column("load_id", sa.Integer(), autoincrement=False, nullable=True),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint("age_from >= 0 AND age_to > age_from", name=op.f("ck_age_count_ages")),
        sa.CheckConstraint("density >= 0 AND density < 1e12", name=op.f("ck_age_count_density")),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_age_count_change_id")),
        sa.ForeignKeyConstraint(["load_id"], ["load.id"], name=op.f("fk_age_count_load_id")),
        sa.ForeignKeyConstraint(["quadrat_id"], ["quadrat.id"], name=op.f("fk_age_count_quadrat_id")),
        sa.ForeignKeyConstraint(["species_id"], ["species.id"], name=op.f("fk_age_count_species_id")),
        sa.PrimaryKeyConstraint("quadrat_id", "species_id", "age_from", name=op.f("pk_age_count")),
    )
    op.create_table(
        "environment_history",
        sa.Column("quadrat_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("period", sa.Text(), nullable=False),
        sa.Column("factor", sa.Text(), nullable=False),
        sa.Column("favourableness", sa.Double(), nullable=False),
        sa.Column("load_id", sa.Integer(), autoincrement=False, nullable=True),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint(
            "favourableness >= 0 AND favourableness < 1e12",
            name=op.f("ck_environment_history_favourableness"),
        ),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_environment_history_change_id")),
        sa.ForeignKeyConstraint(["load_id"], ["load.id"], name=op.f("fk_environment_history_load_id")),
        sa.ForeignKeyConstraint(
            ["quadrat_id"], ["quadrat.id"], name=op.f("fk_environment_history_quadrat_id")
        ),
        sa.PrimaryKeyConstraint("quadrat_id", "period", "factor", name=op.f("pk_environment_history")),
    )
    op.create_table(
        "former_tree_tag",
        sa.Column("plot_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("tag", sa.Text(), nullable=False),
        sa.Column("tree_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_former_tree_tag_change_id")),
        sa.ForeignKeyConstraint(["plot_id"], ["plot.id"], name=op.f("fk_former_tree_tag_plot_id")),
        sa.ForeignKeyConstraint(["tree_id"], ["tree.id"], name=op.f("fk_former_tree_tag_tree_id")),
        sa.PrimaryKeyConstraint("plot_id", "tag", name=op.f("pk_former_tree_tag")),
    )
    op.create_index(op.f("ix_former_tree_tag_tree_id"), "former_tree_tag", ["tree_id"], unique=False)
    op.create_table(
        "gap",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("plot_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("geometry_wkt", sa.Text(), nullable=True),
        sa.Column("border_tags", sa.Text(), nullable=True),
        sa.Column("length_m", sa.Double(), nullable=True),
        sa.Column("width_m", sa.Double(), nullable=True),
        sa.Column("area_m2", sa.Double(), nullable=True),
        sa.Column("x_m", sa.Double(), nullable=True),
        sa.Column("y_m", sa.Double(), nullable=True),
        sa.Column("is_new", sa.Boolean(), nullable=True),
        sa.Column("formed_census_id", sa.Integer(), autoincrement=False, nullable=True),
        sa.Column("seen_census_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("closed_census_id", sa.Integer(), autoincrement=False, nullable=True),
        sa.Column("extra", sa.Text(), nullable=True),
        sa.Column("load_id", sa.Integer(), autoincrement=False, nullable=True),
        sa.Column("source_row", sa.Integer(), nullable=True),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint("name <> ''", name=op.f("ck_gap_name")),
        sa.CheckConstraint(
            "(x_m IS NULL) = (y_m IS NULL) AND x_m BETWEEN -1e12 AND 1e12 AND y_m BETWEEN -1e12 AND 1e12",
            name=op.f("ck_gap_position"),
        ),
        sa.CheckConstraint("area_m2 > 0 AND area_m2 < 1e12", name=op.f("ck_gap_area_m2")),
        sa.CheckConstraint(
            "geometry_wkt IS NOT NULL OR area_m2 IS NOT NULL OR (length_m IS NOT NULL AND width_m IS NOT NULL)",
            name=op.f("ck_gap_has_size"),
        ),
        sa.CheckConstraint("length_m > 0 AND length_m < 1e12", name=op.f("ck_gap_length_m")),
        sa.CheckConstraint("width_m > 0 AND width_m < 1e12", name=op.f("ck_gap_width_m")),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_gap_change_id")),
        sa.ForeignKeyConstraint(["closed_census_id"], ["census.id"], name=op.f("fk_gap_closed_census_id")),
        sa.ForeignKeyConstraint(["formed_census_id"], ["census.id"], name=op.f("fk_gap_formed_census_id")),
        sa.ForeignKeyConstraint(["load_id"], ["load.id"], name=op.f("fk_gap_load_id")),
        sa.ForeignKeyConstraint(["plot_id"], ["plot.id"], name=op.f("fk_gap_plot_id")),
        sa.ForeignKeyConstraint(["seen_census_id"], ["census.id"], name=op.f("fk_gap_seen_census_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_gap")),
        sa.UniqueConstraint("seen_census_id", "name", name=op.f("uq_gap_seen_census_id_name")),
    )
    op.create_table(
        "gap_survey",
        sa.Column("census_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("coverage", sa.Text(), nullable=False),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint(
            "coverage IN ('complete', 'additions', 'partial')", name=op.f("ck_gap_survey_coverage")
        ),
        sa.ForeignKeyConstraint(["census_id"], ["census.id"], name=op.f("fk_gap_survey_census_id")),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_gap_survey_change_id")),
        sa.PrimaryKeyConstraint("census_id", name=op.f("pk_gap_survey")),
    )
    op.create_table(
        "quadrat_condition",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("quadrat_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("census_id", sa.Integer(), autoincrement=False, nullable=True),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint("name <> ''", name=op.f("ck_quadrat_condition_name")),
        sa.ForeignKeyConstraint(["census_id"], ["census.id"], name=op.f("fk_quadrat_condition_census_id")),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_quadrat_condition_change_id")),
        sa.ForeignKeyConstraint(["quadrat_id"], ["quadrat.id"], name=op.f("fk_quadrat_condition_quadrat_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_quadrat_condition")),
        sa.UniqueConstraint(
            "quadrat_id", "name", "census_id", name=op.f("uq_quadrat_condition_quadrat_id_name_census_id")
        ),
    )
    op.create_index(
        "uq_undated_condition",
        "quadrat_condition",
        ["quadrat_id", "name"],
        unique=True,
        sqlite_where=sa.text("census_id IS NULL"),
        postgresql_where=sa.text("census_id IS NULL"),
    )
    op.create_table(
        "seedling_count",
        sa.Column("quadrat_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("census_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("species_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("new_count", sa.Integer(), nullable=False),
        sa.Column("old_count", sa.Integer(), nullable=False),
        sa.Column("load_id", sa.Integer(), autoincrement=False, nullable=True),
        sa.Column("source_row", sa.Integer(), nullable=True),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint("new_count >= 0 AND new_count < 1e12", name=op.f("ck_seedling_count_new_count")),
        sa.CheckConstraint("old_count >= 0 AND old_count < 1e12", name=op.f("ck_seedling_count_old_count")),
        sa.ForeignKeyConstraint(["census_id"], ["census.id"], name=op.f("fk_seedling_count_census_id")),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_seedling_count_change_id")),
        sa.ForeignKeyConstraint(["load_id"], ["load.id"], name=op.f("fk_seedling_count_load_id")),
        sa.ForeignKeyConstraint(["quadrat_id"], ["quadrat.id"], name=op.f("fk_seedling_count_quadrat_id")),
        sa.ForeignKeyConstraint(["species_id"], ["species.id"], name=op.f("fk_seedling_count_species_id")),
        sa.PrimaryKeyConstraint("quadrat_id", "census_id", "species_id", name=op.f("pk_seedling_count")),
    )
    op.create_table(
        "stem",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("tree_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("tag", sa.Text(), nullable=False),
        sa.Column("x_m", sa.Double(), nullable=True),
        sa.Column("y_m", sa.Double(), nullable=True),
        sa.Column("quadrat_id", sa.Integer(), autoincrement=False, nullable=True),
        sa.Column("source_id", sa.Text(), nullable=True),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint(
            "(x_m IS NULL) = (y_m IS NULL) AND x_m BETWEEN -1e12 AND 1e12 AND y_m BETWEEN -1e12 AND 1e12",
            name=op.f("ck_stem_position"),
        ),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_stem_change_id")),
        sa.ForeignKeyConstraint(["quadrat_id"], ["quadrat.id"], name=op.f("fk_stem_quadrat_id")),
        sa.ForeignKeyConstraint(["tree_id"], ["tree.id"], name=op.f("fk_stem_tree_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_stem")),
        sa.UniqueConstraint("tree_id", "tag", name=op.f("uq_stem_tree_id_tag")),
    )
    op.create_index(op.f("ix_stem_quadrat_id"), "stem", ["quadrat_id"], unique=False)
    op.create_table(
        "former_stem_tag",
        sa.Column("tree_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("tag", sa.Text(), nullable=False),
        sa.Column("stem_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_former_stem_tag_change_id")),
        sa.ForeignKeyConstraint(["stem_id"], ["stem.id"], name=op.f("fk_former_stem_tag_stem_id")),
        sa.ForeignKeyConstraint(["tree_id"], ["tree.id"], name=op.f("fk_former_stem_tag_tree_id")),
        sa.PrimaryKeyConstraint("tree_id", "tag", name=op.f("pk_former_stem_tag")),
    )
    op.create_index(op.f("ix_former_stem_tag_stem_id"), "former_stem_tag", ["stem_id"], unique=False)
    op.create_table(
        "measurement",
        sa.Column("stem_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("census_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("dbh_cm", sa.Double(), nullable=True),
        sa.Column("hom_m", sa.Double(), nullable=True),
        sa.Column("height_m", sa.Double(), nullable=True),
        sa.Column("basal_diameter_cm", sa.Double(), nullable=True),
        sa.Column("layer", sa.Text(), nullable=True),
        sa.Column("stage", sa.Text(), nullable=True),
        sa.Column("fruits", sa.Double(), nullable=True),
        sa.Column("seedling", sa.Boolean(), nullable=True),
        sa.Column("codes", sa.Text(), nullable=True),
        sa.Column("date", sa.Date(), nullable=True),
        sa.Column("recorded_species", sa.Text(), nullable=True),
        sa.Column("recorded_x_m", sa.Double(), nullable=True),
        sa.Column("recorded_y_m", sa.Double(), nullable=True),
        sa.Column("extra", sa.Text(), nullable=True),
        sa.Column("load_id", sa.Integer(), autoincrement=False, nullable=True),
        sa.Column("source_row", sa.Integer(), nullable=True),
        sa.Column("change_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.CheckConstraint("status IN ('alive', 'dead', 'missing')", name=op.f("ck_measurement_status")),
        sa.CheckConstraint(
            "basal_diameter_cm >= 0 AND basal_diameter_cm < 1e12",
            name=op.f("ck_measurement_basal_diameter_cm"),
        ),
        sa.CheckConstraint("dbh_cm > 0 AND dbh_cm < 1e12", name=op.f("ck_measurement_dbh_cm")),
        sa.CheckConstraint("fruits >= 0 AND fruits < 1e12", name=op.f("ck_measurement_fruits")),
        sa.CheckConstraint("height_m >= 0 AND height_m < 1e12", name=op.f("ck_measurement_height_m")),
        sa.CheckConstraint("hom_m > 0 AND hom_m < 1e12", name=op.f("ck_measurement_hom_m")),
        sa.ForeignKeyConstraint(["census_id"], ["census.id"], name=op.f("fk_measurement_census_id")),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name=op.f("fk_measurement_change_id")),
        sa.ForeignKeyConstraint(["load_id"], ["load.id"], name=op.f("fk_measurement_load_id")),
        sa.ForeignKeyConstraint(["stem_id"], ["stem.id"], name=op.f("fk_measurement_stem_id")),
        sa.PrimaryKeyConstraint("stem_id", "census_id", name=op.f("pk_measurement")),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f("ix_measurement_census_id"), "measurement", ["census_id"], unique=False)
    op.create_table(
        "neighbour",
        sa.Column("stem_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("neighbour_stem_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("distance_m", sa.Double(), nullable=False),
        sa.CheckConstraint("distance_m >= 0 AND distance_m < 1e12", name=op.f("ck_neighbour_distance_m")),
        sa.CheckConstraint("stem_id <> neighbour_stem_id", name=op.f("ck_neighbour_two_stems")),
        sa.ForeignKeyConstraint(
            ["neighbour_stem_id"], ["stem.id"], name=op.f("fk_neighbour_neighbour_stem_id")
        ),
        sa.ForeignKeyConstraint(["stem_id"], ["stem.id"], name=op.f("fk_neighbour_stem_id")),
        sa.PrimaryKeyConstraint("stem_id", "neighbour_stem_id", name=op.f("pk_neighbour")),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f("ix_neighbour_neighbour_stem_id"), "neighbour", ["neighbour_stem_id"], unique=False)
    op.create_table(
        "unsurveyed_stem",
        sa.Column("stem_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("census_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(["census_id"], ["census.id"], name=op.f("fk_unsurveyed_stem_census_id")),
        sa.ForeignKeyConstraint(["stem_id"], ["stem.id"], name=op.f("fk_unsurveyed_stem_stem_id")),
        sa.PrimaryKeyConstraint("stem_id", "census_id", name=op.f("pk_unsurveyed_stem")),
    )
