# `make tables` and `make figures`. Each result is kept as JSON, and its table and figures
# follow from that.
RESULTS := build/results
MODELS := sb gts mbmd
COMPARISONS := $(foreach m,$(MODELS),$(m)-compare-indices $(m)-compare-coefficients)
TABLES := exact-sb $(MODELS) averages errors $(COMPARISONS) timings gts-interventions
THESIS := $(BIN)/python -m thesis
# The comparisons are not tied to the steps of the main tables.
COMPARE := $(CRNSA) compare --format json --steps $(or $(STEPS),100000)
BOTH := --simulator rtc --simulator gd
schemes = $(addprefix --scheme ,$(1))
INDEX_SCHEMES := $(call schemes,SE EM ET SVar)
COEFFICIENT_SCHEMES := $(call schemes,P1E C1E C2E P1Var C1Var C2Var SVar)

tables: $(TABLES:%=build/tables/%.txt)
figures: $(patsubst %,build/figures/%/.done,$(MODELS) $(COMPARISONS))

# Touched only when STEPS changes, so that a quick table is never taken for a full one.
build/steps: FORCE
	@mkdir -p $(RESULTS) build/tables
	@echo '$(STEPS)' | cmp -s - $@ || echo '$(STEPS)' > $@

inputs = configs/$(1).yaml models/$(1).xml build/steps

$(MODELS:%=$(RESULTS)/%.json): $(RESULTS)/%.json: $(call inputs,%) | $(RUNTIME)
	$(CRNSA) run $< $(STEP_OPTION) --format json > $@

$(MODELS:%=$(RESULTS)/%-error.json): $(RESULTS)/%-error.json: configs/%-error.yaml $(RESULTS)/%.json
	$(CRNSA) run $< $(STEP_OPTION) --format json > $@

$(RESULTS)/gts-interventions.json: configs/gts-interventions.yaml models/gts.xml build/steps | $(RUNTIME)
	$(CRNSA) run $< $(STEP_OPTION) --format json > $@

$(RESULTS)/sb-compare-indices.json: $(call inputs,sb) | $(RUNTIME)
	$(COMPARE) $< $(INDEX_SCHEMES) --per 1000000 > $@

$(RESULTS)/sb-compare-coefficients.json: $(call inputs,sb) | $(RUNTIME)
	$(COMPARE) $< $(COEFFICIENT_SCHEMES) --per 4000 > $@

$(RESULTS)/gts-compare-indices.json: $(call inputs,gts) | $(RUNTIME)
	$(COMPARE) $< $(INDEX_SCHEMES) $(BOTH) --per 40000 > $@

$(RESULTS)/gts-compare-coefficients.json: $(call inputs,gts) | $(RUNTIME)
	$(COMPARE) $< $(COEFFICIENT_SCHEMES) $(BOTH) --per 4000 > $@

MBMD_ORDERS := configs/mbmd.yaml configs/mbmd-interleaved.yaml

$(RESULTS)/mbmd-compare-indices.json: $(MBMD_ORDERS) $(call inputs,mbmd) | $(RUNTIME)
	$(COMPARE) $(MBMD_ORDERS) $(BOTH) --per 24000 > $@

$(RESULTS)/mbmd-compare-coefficients.json: $(MBMD_ORDERS) $(call inputs,mbmd) | $(RUNTIME)
	$(COMPARE) $(MBMD_ORDERS) $(call schemes,C2E C2Var SVar) $(BOTH) --per 9600 > $@

build/tables/%.txt: $(RESULTS)/%.json
	$(CRNSA) show $< > $@

build/tables/exact-sb.txt: $(call inputs,sb) | $(RUNTIME)
	$(THESIS) exact_sb $< > $@

build/tables/averages.txt: $(MODELS:%=$(RESULTS)/%.json)
	$(THESIS) averages $^ > $@

build/tables/errors.txt: $(MODELS:%=$(RESULTS)/%-error.json)
	$(THESIS) errors $^ > $@

build/tables/timings.txt: $(foreach m,$(MODELS),$(call inputs,$(m))) | $(RUNTIME)
	$(THESIS) timings $(MODELS:%=configs/%.yaml) $(STEP_OPTION) > $@

build/figures/%/.done: $(RESULTS)/%.json
	$(CRNSA) plot $< --output $(@D) --format pdf
	@touch $@
