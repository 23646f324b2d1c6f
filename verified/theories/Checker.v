(** The checker, and the theorem that its answer is an upper bound. *)
From Coq Require Import QArith.
From Udbench Require Export Proofs Line Net Rules.
From Udbench Require Import Problem.
Local Open Scope Z_scope.

(** [items] says which of them get ranges of their own, and which the rule of thresholds goes through. They ascend. *)
Record certificate := { its_scale : Z; merging : bool; items : list item; its_proof : proof }.

Fixpoint ascends_from (last : Z) (listed : list (item * Z)) :=
  match listed with [] => true | (i, _) :: others => (last <? i) && ascends_from i others end.

Definition tops (part : members) : table Z Z :=
  let raise known '((j, v) : item * Z) := if get_or 0 known j <? v then set known j v else known in
  fold_left (fun known e => fold_left raise (values (snd e)) known) (entries part) Empty.

Section Checker.
Variable m : market.

Definition net_row (b : bidder) : row :=
  filter (fun e => 0 <? snd e) (map (fun '(i, v) => (i, v - Z.of_N (outside b) - shift m i)) (valuations b)).

(** A product line counts as having price rules, so that a withheld item is told from one that is too dear for all. *)
Definition is_ruled := match price_rules m with Some _ => true | None => is_product_line m end.

(** No price above this needs to be considered. *)
Definition limit (top : item -> Z) i := if is_ruled then W else Z.max 0 (Z.min W (top i)).

Definition net_market (scale : Z) merging (items : list item) : option (setting * members) :=
  let (g, rows) := (grid_of m, map (fun b => (net_row b, Z.of_N (size b))) (bidders m)) in
  let allowed := all_allowed g items in
  do part <- net_members g allowed merging rows;
  let top := get_or 0 (tops part) in
  require (0 <? scale) && forallb (fun b => ascends_from (-1) (valuations b)) (bidders m)
          && forallb (fun e => forallb (fun '(j, v) => v <=? limit top j) (fst e)) rows;
  let whole := if is_ruled then allowed else of_list (map (fun i => (i, (0, limit top i))) items) in
  Some (Build_setting scale (loss_of m) top g is_ruled whole, part).

(** The bound in ticks, or [None] if the certificate proves none. *)
Definition check (c : certificate) : option Z :=
  do (s, part) <- net_market (its_scale c) (merging c) (items c);
  require ascends_from (-1) (map (fun i => (i, 0)) (items c));
  do bound <- bound_of s (line_of m (items c)) (whole s) part [] (its_proof c);
  Some (bound / its_scale c).

Lemma listed_value listed : forall last i v, ascends_from last listed = true -> In (i, v) listed ->
  last < i /\ value_in listed i = v.
Proof.
  induction listed as [|[j u] others IH]; cbn; [easy|]. intros last i v [? rest]%andb_true_iff [[= -> ->]|later].
  - rewrite Z.eqb_refl. lia.
  - apply (IH j) in later; [|easy]. destruct (Z.eqb_spec i j); lia.
Qed.

Lemma ascending_items_differ all : forall last, ascends_from last (map (fun i => (i, 0)) all) = true -> NoDup all.
Proof.
  induction all as [|i others IH]; cbn; intros last; [constructor|]. intros [_ rest]%andb_true_iff.
  constructor; [|eauto]. intros again%(in_map (fun i => (i, 0)))%(listed_value _ _ _ _ rest). lia.
Qed.

Lemma positive_value_is_listed listed i : 0 < value_in listed i -> In (i, value_in listed i) listed.
Proof. induction listed as [|[j u] others IH]; cbn; [lia|]. destruct (Z.eqb_spec i j) as [->|]; auto. Qed.

Definition net_value b i := value_in (valuations b) i - Z.of_N (outside b) - shift m i.

Lemma in_net_row b i v : ascends_from (-1) (valuations b) = true ->
  In (i, v) (net_row b) <-> v = net_value b i /\ 0 < v.
Proof.
  intros ascending. unfold net_row, net_value. rewrite filter_In, in_map_iff. cbn [snd]. split.
  - intros [([j u] & [= -> <-] & [_ ->]%(listed_value _ _ _ _ ascending)) ?]. lia.
  - intros [-> ?]. split; [|lia]. exists (i, value_in (valuations b) i). split; [easy|].
    apply positive_value_is_listed. pose proof (shift_is_sane m i). lia.
Qed.

Section OnePricing.
Variables (p : pricing) (top : item -> Z).
Hypothesis is_allowed : keeps_price_rules m p.
Let q := net_price m (limit top) p.

Lemma limit_is_sane i : 0 <= limit top i <= W.
Proof. assert (0 < W) by easy. unfold limit. destruct is_ruled; lia. Qed.

Lemma q_within_limit i : 0 <= q i <= limit top i.
Proof. pose proof (limit_is_sane i). unfold q, net_price. destruct (rounded_up p i); lia. Qed.

Lemma q_on_grid : on_grid (grid_of m) q.
Proof.
  pose proof (net_price_is_on_the_grid m p is_allowed) as ruled. pose proof q_within_limit as limited.
  pose proof limit_is_sane as sane. unfold q, limit, is_ruled, grid_of in *.
  destruct (price_rules m); [now apply ruled|]. constructor; try easy. intros i. specialize (limited i).
  specialize (sane i). lia.
Qed.

(** In a product line, an item that is withheld is so in the net market too. *)
Lemma withheld_stays_so i : is_product_line m = true -> on_sale p i = false -> q i = W.
Proof.
  unfold q, net_price, rounded_up, limit, is_ruled, on_sale. intros ->. now destruct (p i), (price_rules m).
Qed.

(** Without rules, all prices below cost are raised to it at once. Who bought at such a price then brings no less. *)
Lemma a_sale_below_cost_is_no_better values i x :
  rounded_up p i = Some x -> x < shift m i -> x - Z.of_N (cost m i) <= payment (loss_of m) q values.
Proof.
  intros priced below. pose proof (rules_keep_prices_above_the_shift m p i x is_allowed) as above.
  unfold payment, loss_of, shift in *. destruct (price_rules m); [specialize (above ltac:(easy) priced); lia|].
  destruct (choice _ _ _) as [[j v]|]; cbn [earning]; [pose proof (q_within_limit j)|]; lia.
Qed.

(** A bidder brings no more than it does in the net market. *)
Lemma le_net_payment b c : ascends_from (-1) (valuations b) = true ->
  (forall j v, In (j, v) (net_row b) -> v <= limit top j) ->
  is_content (rounded_up p) b c -> whole_margin m c <= payment (loss_of m) q (net_row b).
Proof.
  intros ascending limited [pays gains best].
  assert (at_most : surplus (loss_of m) q (net_row b) <= net_utility b c).
  { apply surplus_le; [easy|]. intros k v listed. pose proof (limited _ _ listed).
    apply in_net_row in listed as [E _]; [|easy].
    specialize (best k). unfold q, net_price, net_value in *. destruct (rounded_up p k); [specialize (best _ eq_refl)|];
    cbn [net_utility] in best; lia. }
  destruct c as [[i x]|]; [|now apply (le_payment _ _ _ None)]. specialize (pays i x eq_refl).
  cbn [net_utility whole_margin] in *.
  destruct (Z_lt_le_dec x (shift m i)); [now apply a_sale_below_cost_is_no_better|].
  destruct (Z_lt_le_dec 0 (net_value b i)).
  - assert (listed : In (i, net_value b i) (net_row b)) by now apply in_net_row. pose proof (limited _ _ listed).
    assert (q i = x - shift m i) by (unfold q, net_price, net_value in *; rewrite pays; lia).
    etransitivity; [|apply (le_payment _ _ _ (Some (i, net_value b i)) listed)]; cbn [gain earning];
      unfold net_value, loss_of in *; lia.
  - pose proof (shift_is_sane m i). etransitivity; [|apply (le_payment _ _ _ None I)]; cbn [gain earning];
      unfold net_value, loss_of in *; lia.
Qed.
End OnePricing.

Theorem check_is_right c bound : check c = Some bound -> is_upper_bound m bound.
Proof.
  unfold check, net_market. destruct (net_members _ _ _ _) as [part|] eqn:members; [|easy].
  destruct (_ && _) eqn:checked; [|easy]. set (top := get_or 0 (tops part)) in *. set (s := Build_setting _ _ _ _ _ _).
  destruct (ascends_from _ (map _ (items c))) eqn:distinct; [apply ascending_items_differ in distinct|easy].
  destruct (bound_of _ _ _ _ _ _) as [scaled|] eqn:proved; [|easy]. intros [= <-] p choice [is_allowed fits] chosen.
  apply andb_true_iff in checked as [[positive ascending]%andb_true_iff limited].
  rewrite forallb_forall in ascending, limited.
  set (q := net_price m (limit top) p). assert (0 < scale s) by (cbn; lia).
  pose proof (q_on_grid p top is_allowed) as on_grid.
  assert (within (whole s) q).
  { cbn [whole s]. destruct is_ruled; [now apply within_all_allowed|]. apply all_of_list.
    intros i ? (? & [= -> <-] & _)%in_map_iff. now apply q_within_limit. }
  edestruct (net_members_are_right s q) as [sound net];
    [easy|easy|exact members|now apply within_all_allowed|intros ? (b & <- & _)%in_map_iff; cbn; lia|].
  pose proof (net_prices_keep_the_line m p q (withheld_stays_so p top) _ distinct fits) as kept.
  pose proof (net_setups_are_paid m p q (withheld_stays_so p top) _ distinct) as paid.
  apply (le_bound_of s q) in proved; [|easy..]. unfold value in proved.
  eapply Qle_trans;
    [apply Qplus_le_l, (whole_prices_suffice m p (fun b => payment (loss_of m) q (net_row b)) choice chosen)|].
  - intros b own listed. apply le_net_payment; auto. intros j v valued.
    specialize (limited _ (in_map _ _ _ listed)). rewrite forallb_forall in limited. apply limited in valued. lia.
  - rewrite <- inject_Z_opp, <- inject_Z_plus, <- Zle_Qle. apply Z.div_le_lower_bound; [easy|]. rewrite sum_map in net.
    apply (Z.mul_le_mono_nonneg_l _ _ (scale s)) in paid; [|lia].
    cbn [value_of_steps sum brought scale loss s] in *. lia.
Qed.
End Checker.
