(** From a market's shelf and set-up costs to those of the net market. *)
From Udbench Require Export Shelf Groups.
From Udbench Require Import Problem.

Section Line.
Variable m : market.

(** A product line is a market with a shelf, or with a positive set-up cost. *)
Definition is_product_line :=
  match shelf m with Some _ => true | None => existsb (fun e => (0 <? snd e)%N) (setup_costs m) end.

(** The shelf and the set-up costs as the rule of thresholds reads them, with these items to choose from. *)
Definition line_of (items : list item) : line :=
  let costs_of := grouped (setup_costs m) in
  {| candidates := items;
     setup j := sum Z.of_N (costs_of j);
     places := match shelf m with Some most => Z.of_N most | None => sum (fun _ => 1) items end |}.

(** [q] has the net prices of [p]. It may withhold more, as it does any item whose price is W or above. *)
Variables (p : pricing) (q : item -> Z).
Hypothesis withheld_stays_so : forall i, is_product_line = true -> on_sale p i = false -> q i = W.

Lemma if_on_sale_le i amount : is_product_line = true -> 0 <= amount ->
  if_on_sale q i amount <= if on_sale p i then amount else 0.
Proof.
  intros is_line ?. specialize (withheld_stays_so i is_line). unfold if_on_sale.
  destruct (on_sale p i), (q i <? W) eqn:?; lia.
Qed.

Lemma count_on_sale items :
  sum (fun i => if on_sale p i then 1 else 0) items = Z.of_nat (length (filter (on_sale p) items)).
Proof. induction items as [|i items IH]; cbn [sum filter]; [easy|]. destruct (on_sale p i); cbn [length]; lia. Qed.

(** If prices fit the shelf, so do their net prices. *)
Lemma net_prices_keep_the_line items : NoDup items -> fits_shelf m p -> keeps_line q (line_of items).
Proof.
  intros distinct fits. constructor; cbn [line_of candidates setup places]; [easy|intros; apply sum_nonneg; lia|].
  pose proof (fun i => if_on_sale_le i 1) as no_more. unfold fits_shelf, is_product_line in fits, no_more.
  destruct (shelf m) as [most|].
  - rewrite (sum_le _ _ items (fun i _ => no_more i eq_refl Z.le_0_1)), count_on_sale.
    enough (N.of_nat (length (filter (on_sale p) items)) <= most)%N by lia.
    apply fits; [now apply NoDup_filter|]. apply forallb_forall. now intros i ?%filter_In.
  - apply sum_le. intros i _. unfold if_on_sale. now destruct (q i <? W).
Qed.

Lemma setup_paid_as_a_sum :
  Z.of_N (setup_paid m p) = sum (fun '(i, amount) => if on_sale p i then Z.of_N amount else 0) (setup_costs m).
Proof.
  unfold setup_paid. induction (setup_costs m) as [|[i amount] others IH]; cbn [map fold_right sum]; [easy|].
  destruct (on_sale p i); lia.
Qed.

Lemma a_setup_cost_makes_a_line i amount : In (i, amount) (setup_costs m) -> amount <> 0%N -> is_product_line = true.
Proof.
  intros listed ?. unfold is_product_line. destruct (shelf m); [easy|]. apply existsb_exists.
  exists (i, amount). split; [easy|cbn [snd]; lia].
Qed.

(** The net market counts no set-up cost that is not paid. *)
Lemma net_setups_are_paid items : NoDup items -> setups q (line_of items) <= Z.of_N (setup_paid m p).
Proof.
  intros distinct. unfold setups. cbn [line_of candidates setup].
  rewrite (sum_ext _ (fun j => sum (fun amount => if_on_sale q j (Z.of_N amount)) (grouped (setup_costs m) j))).
  - rewrite (sum_of_groups (fun j amount => if_on_sale q j (Z.of_N amount))), setup_paid_as_a_sum by easy.
    apply sum_le. intros [i amount] listed. destruct (in_dec _ _ _); [|destruct (on_sale p i); lia].
    destruct (N.eq_dec amount 0) as [->|positive]; [unfold if_on_sale; now destruct (q i <? W), (on_sale p i)|].
    apply if_on_sale_le; [exact (a_setup_cost_makes_a_line i amount listed positive)|lia].
  - intros j _. unfold if_on_sale. destruct (q j <? W); [easy|now rewrite sum_zero].
Qed.
End Line.
