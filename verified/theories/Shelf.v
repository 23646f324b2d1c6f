(** The shelf and the set-up costs in the net market, and the most that the items on sale can gain together. *)
From Coq Require Import Orders Mergesort.
From Udbench Require Export Ranges.
From Udbench Require Import Problem.

(** The items that may be offered, their set-up costs, and how many fit. Without a shelf, all of them do. *)
Record line := { candidates : list item; setup : item -> Z; places : Z }.

(** A region pays no set-up costs, and has no items to choose from. *)
Definition no_line := {| candidates := []; setup _ := 0; places := 0 |}.

(** The standard library's merge sort, with the largest number first. *)
Module Falling <: TotalLeBool.
  Definition t := Z.
  Definition leb x y := y <=? x.
  Lemma leb_total x y : leb x y = true \/ leb y x = true.
  Proof. unfold leb. lia. Qed.
End Falling.
Module LargestFirst := Sort Falling.

Definition must_be_on_sale (r : ranges) (j : item) := most r j <? W.

(** The gains of the items that must be on sale, and the largest positive ones of the others that there is room for.

    Each free place is given a rent, and each of the others adds what it gains above the rent. Any rent from 0 on gives
    a bound, so nothing needs to be proved of the sorting. The largest gain that finds no room gives the sum above. *)
Definition best_gains (r : ranges) (places : Z) (gains : list (item * Z)) : Z :=
  let room := places - sum (fun '(j, _) => if must_be_on_sale r j then 1 else 0) gains in
  let others := map snd (filter (fun '(j, _) => negb (must_be_on_sale r j)) gains) in
  let rent := Z.max 0 (nth (Z.to_nat room) (LargestFirst.sort others) 0) in
  room * rent + sum (fun '(j, gain) => if must_be_on_sale r j then gain else Z.max 0 (gain - rent)) gains.

(** More items must be on sale than fit. *)
Definition is_overfull (r : ranges) (l : line) :=
  places l <? sum (fun j => if must_be_on_sale r j then 1 else 0) (candidates l).

Section OnePricing.
(** Whole net prices, in which W stands for withholding. *)
Variable q : item -> Z.

(** An amount that counts only if the item is on sale. *)
Definition if_on_sale (j : item) (amount : Z) := if q j <? W then amount else 0.

(** The set-up costs of the items on sale. *)
Definition setups (l : line) := sum (fun j => if_on_sale j (setup l j)) (candidates l).

(** The line is well formed, and the prices fit its shelf. *)
Record keeps_line (l : line) : Prop := {
  candidates_differ : NoDup (candidates l);
  setup_nonneg j : 0 <= setup l j;
  few_are_on_sale : sum (fun j => if_on_sale j 1) (candidates l) <= places l
}.

Lemma keeps_no_line : keeps_line no_line.
Proof. constructor; [constructor|easy..]. Qed.

Lemma setups_nonneg l : keeps_line l -> 0 <= setups l.
Proof. intros kept. apply sum_nonneg. intros j _. unfold if_on_sale. destruct (_ <? _); [apply kept|lia]. Qed.

Variables (g : grid) (r : ranges).
Hypotheses (q_on_grid : on_grid g q) (q_within : within r q).

Lemma is_on_sale_if_it_must j amount : must_be_on_sale r j = true -> if_on_sale j amount = amount.
Proof.
  unfold must_be_on_sale, if_on_sale. pose proof (in_range g q q_on_grid r j q_within).
  destruct (q j <? W) eqn:?; lia.
Qed.

(** Ranges that are overfull have no pricing that fits the shelf. *)
Lemma is_not_overfull l : keeps_line l -> is_overfull r l = false.
Proof.
  intros kept. apply Z.ltb_ge. rewrite <- (few_are_on_sale l kept). apply sum_le. intros j _.
  destruct (must_be_on_sale r j) eqn:must; [now rewrite is_on_sale_if_it_must|].
  unfold if_on_sale. now destruct (q j <? W).
Qed.

(** Whichever items are on sale, their gains come to no more than [best_gains]. *)
Lemma le_best_gains l (gain : item -> Z) : keeps_line l ->
  sum (fun j => if_on_sale j (gain j)) (candidates l)
  <= best_gains r (places l) (map (fun j => (j, gain j)) (candidates l)).
Proof.
  intros kept. unfold best_gains. set (rent := Z.max 0 _). assert (0 <= rent) by lia. clearbody rent.
  rewrite !sum_map. set (must := sum _ _) at 2. set (above_rent := sum _ _) at 2.
  (* Each item on sale, but for those that must be, pays the rent. *)
  assert (sum (fun j => if_on_sale j (gain j)) (candidates l) + rent * must
          <= rent * sum (fun j => if_on_sale j 1) (candidates l) + above_rent).
  { subst must above_rent. rewrite <- !sum_scaled, <- !sum_plus. apply sum_le. intros j _.
    destruct (must_be_on_sale r j) eqn:must; [rewrite !is_on_sale_if_it_must by easy; lia|].
    unfold if_on_sale. destruct (q j <? W); lia. }
  pose proof (few_are_on_sale l kept). nia.
Qed.
End OnePricing.
