include reports/rendering/site.mk
