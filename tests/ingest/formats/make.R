# Makes the R files beside it. stems.xls was written by xlwt from the table in test_read_formats.py.
d <- data.frame(
  tag = c("000922", "-05599", NA), id = c(100000, 1e-7, NA), n = c(NA, -2L, 3L),
  sp = factor(c("b", NA, "a")), new = c(TRUE, NA, FALSE), day = as.Date(c("2008-10-21", NA, "1959-01-02")),
  name = iconv(c("Ca\u00f1a", "b", "c"), "UTF-8", "latin1")
)
save(d, file = "before-r-3.6.rda", version = 2)
saveRDS(d, "stems.rds", compress = "xz")
short <- d[1:2, ]
save(d, short, file = "two.rda", compress = "bzip2")
