# make -C tools/native OUT=<folder> [CXX=...] [CXXFLAGS=...] [LDFLAGS=...]
# Builds $(OUT)/engine.exe from this folder and the core. Most of the time would go on the standard
# headers, so each folder is compiled as one file. Kernels stay apart, and dense needs R.

SRC = ../../src
CXXFLAGS = -O2
FLAGS = -std=gnu++17 -pthread -Wall -Wextra -Wpedantic -Werror -I$(SRC) -I. -MMD -MP $(CXXFLAGS)
KERNELS = $(basename $(notdir $(wildcard $(SRC)/kernel/*.cpp)))
FOLDERS = $(filter-out kernel dense,$(notdir $(patsubst %/,%,$(wildcard $(SRC)/*/))))

$(OUT)/engine.exe: $(foreach name,$(KERNELS) $(FOLDERS) native,$(OUT)/$(name).o)
	$(CXX) -pthread $(CXXFLAGS) $^ $(LDFLAGS) -o $@

$(KERNELS:%=$(OUT)/%.o): $(OUT)/%.o: $(SRC)/kernel/%.cpp
	@mkdir -p $(OUT)
	$(CXX) $(FLAGS) -c $< -o $@

$(FOLDERS:%=$(OUT)/%.o) $(OUT)/native.o: $(OUT)/%.o:
	@mkdir -p $(OUT)
	printf '#include "%s"\n' $(if $(filter native,$*),*.cpp,$(SRC)/$*/*.cpp) >$(OUT)/$*.cpp
	$(CXX) $(FLAGS) -c $(OUT)/$*.cpp -o $@

-include $(wildcard $(OUT)/*.d)
