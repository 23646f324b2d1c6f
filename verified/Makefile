# `make` checks the proofs, builds the program, and shows that the theorem rests on no axiom. All output goes to build/.
THEORIES := $(wildcard theories/*.v)
SOURCES := zarith.ml extracted.mli extracted.ml files.ml market.ml numbers.ml translation.ml main.ml
PACKAGES := zarith zip str

.PHONY: all tools
all: build/check build/no-axioms

tools:
	@{ command -v coqc && ocamlfind ocamlopt -version && ocamlfind query $(PACKAGES); } >/dev/null 2>&1 || { \
	  echo "This needs Coq 8.16 and OCaml with Zarith and CamlZip. On Debian 12:"; \
	  echo "  apt-get install coq ocaml-findlib libzarith-ocaml-dev libzip-ocaml-dev"; exit 1; }

build/Examples.vo: $(THEORIES) | tools
	rm -rf build && mkdir build && cp $(THEORIES) build
	cd build && for file in $$(coqdep -Q . Udbench -sort *.v); do coqc -Q . Udbench $$file || exit 1; done

build/check: build/Examples.vo $(wildcard program/*)
	cp program/* build
	cd build && coqc -Q . Udbench Extract.v
	cd build && ocamlfind ocamlopt -O3 -w -a -inline 50 $(PACKAGES:%=-package %) -linkpkg $(SOURCES) -o check

build/no-axioms: build/Examples.vo
	cd build && echo 'Print Assumptions Checker.check_is_right.' | coqtop -quiet -Q . Udbench -require-import Udbench.Checker 2>&1 \
	  | grep -o 'Closed under the global context'
	cd build && coqchk -silent -o -Q . Udbench Udbench.Examples >coqchk.log 2>&1
	test $$(grep -c '<none>' build/coqchk.log) = 4 || { cat build/coqchk.log; exit 1; }
	touch $@
