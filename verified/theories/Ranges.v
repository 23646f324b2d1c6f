(** The ranges of the prices, and how orders narrow them.
    From here on a pricing is [q], in whole ticks of the net market. *)
From Udbench Require Export Table.
From Udbench Require Import Problem.

(** A withheld item has this price, and so has any that is dearer still. *)
Definition W := 1125899906842624.

(** Price rules as the checker uses them: each item's next allowed price either way, and the orders. *)
Record grid := { up : item -> Z -> Z; down : item -> Z -> Z; orders : list order }.

Record on_grid (g : grid) (q : item -> Z) : Prop := {
  price_is_sane i : 0 <= q i <= W;
  up_stays_below i y : y <= q i -> up g i y <= q i;
  down_stays_above i y : q i <= y -> q i <= down g i y;
  orders_hold o : In o (orders g) -> Z.min W (q (cheaper o) + apart o) <= q (dearer o)
}.

Definition ranges := table Z (Z * Z).
Definition range (r : ranges) i := get_or (0, W) r i.
Definition least r i := fst (range r i).
Definition most r i := snd (range r i).
Definition within (r : ranges) (q : item -> Z) := all (fun i ends => fst ends <= q i <= snd ends) r.

Section Narrowing.
Variable g : grid.

Definition raised r i y := set r i (Z.max (least r i) (up g i y), most r i).
Definition lowered r i y := set r i (least r i, Z.min (most r i) (down g i y)).

Definition keep_order (state : ranges * bool) (o : order) : ranges * bool :=
  let (r, changed) := state in
  let (j, k) := (dearer o, cheaper o) in
  let next := raised r j (Z.min W (least r k + apart o)) in
  let next := if most r j <? W then lowered next k (most r j - apart o) else next in
  (next, changed || (least r j <? least next j) || (most next k <? most r k)).

Definition most_passes := Z.to_nat 10000.
Definition narrowed := settle most_passes (fun r => fold_left keep_order (orders g) (r, false)).
Definition halves r i cut := (narrowed (lowered r i cut), narrowed (raised r i (cut + 1))).
Definition may_split r i cut := (least r i <=? cut) && (cut <? most r i).

Definition all_allowed (items : list item) := narrowed (of_list (map (fun i => (i, (up g i 0, down g i W))) items)).

Variable q : item -> Z.
Hypothesis q_on_grid : on_grid g q.

Lemma in_range r i : within r q -> least r i <= q i <= most r i.
Proof. intros inside. apply (all_get_or _ _ (0, W) i inside), q_on_grid. Qed.

Lemma within_raised r i y : within r q -> y <= q i -> within (raised r i y) q.
Proof.
  intros inside below%(up_stays_below g q q_on_grid). apply all_set; [easy|].
  pose proof (in_range r i inside). cbn [fst snd]. lia.
Qed.

Lemma within_lowered r i y : within r q -> q i <= y -> within (lowered r i y) q.
Proof.
  intros inside above%(down_stays_above g q q_on_grid). apply all_set; [easy|].
  pose proof (in_range r i inside). cbn [fst snd]. lia.
Qed.

Lemma within_narrowed r : within r q -> within (narrowed r) q.
Proof.
  apply (settle_keeps (fun r => within r q)). clear r. intros r inside.
  apply (fold_keeps (fun state => within (fst state) q)); [clear r inside|easy].
  intros [r changed] o holds%(orders_hold g q q_on_grid) inside. cbn [keep_order fst] in *.
  pose proof (in_range r (dearer o) inside). pose proof (in_range r (cheaper o) inside).
  destruct (most r (dearer o) <? W) eqn:?; [apply within_lowered; [|lia]|]; apply within_raised; auto; lia.
Qed.

Lemma within_a_half r i cut : within r q -> within (fst (halves r i cut)) q \/ within (snd (halves r i cut)) q.
Proof.
  intros inside. destruct (Z_le_gt_dec (q i) cut); [left|right]; apply within_narrowed;
    [apply within_lowered|apply within_raised]; auto; lia.
Qed.

Lemma within_all_allowed items : within (all_allowed items) q.
Proof.
  apply within_narrowed, all_of_list. intros i ends (j & [= -> <-] & _)%in_map_iff.
  split; apply q_on_grid; apply q_on_grid.
Qed.
End Narrowing.
