# The site and its studies. The including Makefile gives VENV, PYTHON and REPORTS_ENV.

SITE ?= _site
QUARTO ?= $(VENV)/bin/quarto
STUDY_SETTINGS = $(if $(QUICK),KDDCLUST_QUICK=$(QUICK)) $(if $(SAR),KDDCLUST_SAR="$(SAR)") \
	$(if $(SEED),KDDCLUST_SEED="$(SEED)") $(if $(REPLICATIONS),KDDCLUST_REPLICATIONS="$(REPLICATIONS)")
# Left by a failed install, so that it is tried and reported once.
QUARTO_FAILED = $(VENV)/quarto-install.log

.PHONY: reports reports-check results sar quarto-if-possible

reports: quarto-if-possible ## Build the site and its PDF in _site (QUICK=1, SEED=n, REPLICATIONS=n, SAR=path)
	@export $(STUDY_SETTINGS) QUARTO_PYTHON="$$($(PYTHON) -c 'import sys; print(sys.executable)')"; \
	if "$(QUARTO)" --version >/dev/null 2>&1; then \
		"$(QUARTO)" render --output-dir "$(SITE)"; \
	else \
		$(PYTHON) -m analysis && $(PYTHON) -m reports.rendering.fallback --output-dir "$(SITE)"; \
	fi
	@$(PYTHON) -m reports.rendering.check "$(SITE)"
	@echo "Open $(SITE)/index.html"

reports-check: ## Render every page at quick size; fail on a cell error or an unresolved reference
	@rm -rf data/cache/site-check
	@$(MAKE) --no-print-directory reports QUICK=1 SITE=data/cache/site-check

results: $(REPORTS_ENV) ## Run the studies and refresh data/results (kept apart with SEED=n or REPLICATIONS=n)
	KDDCLUST_QUICK=0 $(STUDY_SETTINGS) $(PYTHON) -m analysis

sar: $(REPORTS_ENV) ## Run the image protocol on TenGeoP-SARwv (downloads 15 GB) or on SAR=path
	$(STUDY_SETTINGS) $(PYTHON) -m analysis images $(if $(SAR),,--download-sar)

quarto-if-possible: $(REPORTS_ENV)
ifeq ($(filter-out 0,$(SKIP_QUARTO)),)
	@if ! "$(QUARTO)" --version >/dev/null 2>&1 && [ ! -e "$(QUARTO_FAILED)" ]; then \
		echo "Installing Quarto"; \
		if $(PYTHON) -m pip install quarto-cli >"$(QUARTO_FAILED).part" 2>&1 \
			&& "$(QUARTO)" --version >>"$(QUARTO_FAILED).part" 2>&1; then \
			rm "$(QUARTO_FAILED).part"; \
		else \
			mv "$(QUARTO_FAILED).part" "$(QUARTO_FAILED)"; \
			echo "Quarto cannot be installed here, so nbclient and Pandoc render the same pages."; \
			echo "$(QUARTO_FAILED) says why; delete it to try again."; \
		fi; \
	fi
endif
