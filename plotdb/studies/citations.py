"""Papers that more than one analysis cites."""

LIN_2008 = (
    "Lin, Y. and Augspurger, C. K. (2008). Impact of spatial heterogeneity of neighborhoods on long-term "
    "population dynamics of sugar maple (Acer saccharum). Forest Ecology and Management. "
    "doi:10.1016/j.foreco.2008.02.040"
)

CIPOLLINI_1994 = (
    "Cipollini, M. L., D. A. Wallace-Senft and D. F. Whigham. 1994. A model of patch dynamics, seed "
    "dispersal, and sex ratio in the dioecious shrub Lindera benzoin (Lauraceae). Journal of Ecology 82: "
    "621-633."
)
