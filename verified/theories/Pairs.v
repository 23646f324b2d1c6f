(** The rule of pairs. Here money is less the item's loss, and an [offer] is an option with its valuation. *)
From Udbench Require Export Arcs.
From Udbench Require Import Problem.

Definition nothing : item := -1.
Definition offer := (item * Z)%type.

(** A cut is a difference from the middle. A slope is for a pair of items. *)
Inductive box := Leaf (slopes : list (item * item * Z)) | Cut (i : item) (offset : Z) (cheaper dearer : box).

(** [offers] are those that it may still take, by falling valuation. *)
Record undecided := { rate : Z; offers : list offer; its_values : row }.

(** By pair of options: the tilt, and a piece for each of its open bidders. *)
Definition groups := table (item * item) (Z * list piece).

Fixpoint insert (e : offer) (l : list offer) : list offer :=
  match l with
  | [] => [e]
  | first :: others =>
      if (snd first <? snd e) || ((snd first =? snd e) && (fst first <? fst e)) then e :: l
      else first :: insert e others
  end.

Fixpoint falling (l : list offer) : Prop :=
  match l with [] => True | first :: others => (forall e, In e others -> snd e <= snd first) /\ falling others end.

Lemma in_insert e l x : In x (insert e l) <-> In x (e :: l).
Proof. induction l; cbn in *; [tauto|]. destruct (_ || _); cbn; tauto. Qed.

Lemma in_sorted l x : In x (fold_right insert [] l) <-> In x l.
Proof. induction l; cbn [fold_right]; [easy|]. rewrite in_insert. cbn. tauto. Qed.

Lemma sorted_is_falling l : falling (fold_right insert [] l).
Proof.
  induction l as [|e l IH]; cbn [fold_right]; [easy|].
  induction (fold_right insert [] l) as [|first others IHm]; [easy|].
  destruct IH as [highest rest]. cbn [insert]. destruct (_ || _) eqn:?; (split; [|cbn; auto]).
  - intros x [<-|?%highest]; lia.
  - intros x [<-|?%highest]%in_insert; lia.
Qed.

Lemma filtered_is_falling keep l : falling l -> falling (filter keep l).
Proof.
  induction l as [|e l IH]; cbn; [easy|]. intros [highest ?]. destruct (keep e); cbn; auto.
  split; [intros x [? _]%filter_In|]; auto.
Qed.

Section Pairs.
Variable s : setting.

Definition cap i := Z.min (top s i + 1) W.
Definition counted i price := if i <? 0 then 0 else Z.min price (cap i) - loss s i.

Definition can_begin b := (0 <=? count b) && forallb (fun '(j, v) => (0 <=? j) && (v <=? cap j)) (values b).
Definition undecided_of b :=
  let own := (nothing, 0) :: map (fun '(j, v) => (j, v - loss s j)) (values b) in
  {| rate := scale s * count b; offers := fold_right insert [] own; its_values := values b |}.

(** A box's ranges, as they are counted. They are looked up so often that they get a table of their own. *)
Definition counted_ranges (r : ranges) : table Z (Z * Z) :=
  of_list (map (fun '(i, (lo, hi)) => (i, (counted i lo, counted i hi))) ((nothing, (0, W)) :: entries r)).
Definition counted_range known i := match get known i with Some ends => ends | None => (counted i 0, counted i W) end.

Definition still_possible known b :=
  let assured := maximum (map (fun '(j, v) => v - snd (counted_range known j)) (offers b)) in
  let possible := filter (fun '(j, v) => assured <=? v - fst (counted_range known j)) (offers b) in
  {| rate := rate b; offers := possible; its_values := its_values b |}.

Definition added_to (all_groups : groups) pair tilt pieces :=
  let (old_tilt, old) := get_or (0, []) all_groups pair in set all_groups pair (old_tilt + tilt, pieces ++ old).

Definition placed (g : groups) b : groups :=
  match offers b with
  | [] => g
  | [(j, _)] => added_to g (nothing, j) (rate b) []
  | (j, v) :: (k, u) :: _ =>
      let '(x, y, last) := if k <? j then (k, j, v - u) else (j, k, u - v - 1) in
      added_to (added_to g (nothing, x) (rate b) []) (x, y) 0 [{| upto := last; const := 0; slope := rate b |}]
  end.

Definition tilted (g : groups) '((x, y, f) : item * item * Z) : groups :=
  added_to (added_to (added_to g (x, y) (- f) []) (nothing, y) f []) (nothing, x) (- f) [].

(** The least that the price of [j] less that of [k] can be. *)
Definition least_difference known j k :=
  let most_k := snd (counted_range known k) in
  fold_left (fun lo o =>
    if (dearer o =? j) && (cheaper o =? k) && (0 <=? j) && (0 <=? k)
    then Z.max lo (Z.min (apart o + loss s k - loss s j) (cap j - loss s j - most_k)) else lo)
    (orders (rules s)) (fst (counted_range known j) - most_k).

Definition group_peak known '((x, y) : item * item) '((tilt, pieces) : Z * list piece) :=
  peak (fun d => d) (fun d => d) (least_difference known y x) (- least_difference known x y) 0 tilt pieces.

Definition sorted_out known '((g, open) : groups * list undecided) b :=
  let b := still_possible known b in match offers b with [_] => (placed g b, open) | _ => (g, b :: open) end.

Fixpoint by_boxes (r : ranges) (g : groups) (open : list undecided) (tree : box) {struct tree} : option Z :=
  let known := counted_ranges r in
  let (g, open) := fold_left (sorted_out known) open (g, []) in
  match tree with
  | Leaf slopes => Some (total (group_peak known) (fold_left tilted slopes (fold_left placed open g)))
  | Cut i offset cheaper dearer =>
      let cut := (least r i + Z.max (least r i) (Z.min (most r i) (top s i + 1))) / 2 + offset in
      require may_split r i cut;
      let (below, above) := halves (rules s) r i cut in
      do one <- by_boxes below g open cheaper;
      do other <- by_boxes above g open dearer;
      Some (Z.max one other)
  end.

Definition by_pairs (r : ranges) (part : list member) (tree : box) : option Z :=
  require (0 <=? scale s) && forallb can_begin part; by_boxes r Empty (map undecided_of part) tree.

Variable q : item -> Z.
Hypothesis q_on_grid : on_grid (rules s) q.

Definition price i := counted i (q i).
Definition brings b := rate b * payment (loss s) q (its_values b).
Definition group_value '((x, y) : item * item) '((tilt, pieces) : Z * list piece) :=
  tilt * (price y - price x) + sum (piece_at (price y - price x)) pieces.
Definition covers known := forall i, fst (counted_range known i) <= price i <= snd (counted_range known i).

(** What the bidder really takes is among its offers. *)
Definition is_faithful b := 0 <= rate b /\ falling (offers b) /\ exists j v,
  In (j, v) (offers b) /\ payment (loss s) q (its_values b) = price j
  /\ forall k u, In (k, u) (offers b) -> u - price k <= v - price j.

Lemma faithful_at_first b : 0 <= scale s -> can_begin b = true -> is_faithful (undecided_of b).
Proof.
  intros ? [? fitting]%andb_true_iff. rewrite forallb_forall in fitting.
  split; [cbn; lia|]. split; [apply sorted_is_falling|]. unfold undecided_of. cbn [offers its_values].
  set (own := _ :: _). pose proof (surplus_nonneg (loss s) q (values b)) as nonneg.
  assert (best : forall k u, In (k, u) (fold_right insert [] own) -> u - price k <= surplus (loss s) q (values b)).
  { intros k u [[= <- <-]|([j v] & [= -> <-] & inside)%in_map_iff]%in_sorted; [easy|].
    pose proof (le_surplus (loss s) q _ _ _ inside). apply fitting in inside. unfold price, counted.
    destruct (k <? 0) eqn:?; lia. }
  pose proof (choice_is_listed (loss s) q (values b)) as inside. unfold surplus, payment in *.
  destruct (choice _ _ _) as [[j v]|]; cbn [gain earning listed] in *.
  - assert (E : price j = q j - loss s j)
      by (apply fitting in inside; unfold price, counted; destruct (j <? 0) eqn:?; lia).
    exists j, (v - loss s j). split; [apply in_sorted; right; apply in_map_iff; now exists (j, v)|].
    split; [easy|]. intros k u ?%best. lia.
  - exists nothing, 0. split; [apply in_sorted; now left|]. split; [easy|exact best].
Qed.

Lemma counted_ranges_cover r : within r q -> covers (counted_ranges r).
Proof.
  intros inside i. assert (monotone : forall i lo hi, lo <= q i <= hi -> counted i lo <= price i <= counted i hi)
    by (intros; unfold price, counted; destruct (_ <? 0); lia).
  unfold counted_range. destruct (get _ i) as [ends|] eqn:found; [|apply monotone, q_on_grid].
  revert found. apply (all_get (fun i ends => fst ends <= price i <= snd ends)), all_of_list.
  intros k ? ([j [lo hi]] & [= -> <-] & [[= <- <- <-]|?%inside])%in_map_iff; apply monotone; [apply q_on_grid|easy].
Qed.

Lemma stays_faithful known b : covers known -> is_faithful b -> is_faithful (still_possible known b).
Proof.
  intros covering (? & ? & j & v & inside & ? & best). split; [easy|]. split; [now apply filtered_is_falling|].
  exists j, v. split; [|split; [easy|intros k u [? _]%filter_In; auto]].
  apply filter_In. split; [easy|]. apply Z.leb_le. apply (maximum_le _ _ _ _ inside).
  intros [k u] ?%best. pose proof (covering j). pose proof (covering k). lia.
Qed.

Lemma value_added_to g pair tilt pieces :
  total group_value (added_to g pair tilt pieces) = total group_value g + group_value pair (tilt, pieces).
Proof.
  unfold added_to. destruct (get_or _ _ _) as [old_tilt old] eqn:E.
  rewrite (total_update _ _ _ (0, [])), E; destruct pair; cbn [group_value sum]; rewrite ?sum_app; lia.
Qed.

Lemma placing_covers_the_payment g b : is_faithful b ->
  total group_value g + brings b <= total group_value (placed g b).
Proof.
  intros (? & order & i & w & inside & paid & best). unfold brings, placed. rewrite paid.
  destruct (offers b) as [|[j v] [|[k u] others]]; [easy| |].
  - destruct inside as [[= -> ->]|[]]. rewrite value_added_to. cbn [group_value sum]. change (price nothing) with 0.
    lia.
  - destruct order as (first & second & _). pose proof (first (k, u) (or_introl eq_refl)) as lead. cbn in lead.
    pose proof (best j v (or_introl eq_refl)). pose proof (best k u (or_intror (or_introl eq_refl))).
    assert (price i <= if price j - price k <=? v - u then price j else price k) as at_most.
    { destruct inside as [[= -> ->]|[[= -> ->]|lower%second]]; [| |cbn in lower]; destruct (_ <=? _) eqn:?; lia. }
    apply (Z.mul_le_mono_nonneg_l _ _ (rate b)) in at_most; [|easy].
    destruct (k <? j); rewrite !value_added_to; cbn [group_value sum]; change (price nothing) with 0;
      unfold piece_at; cbn [upto const slope]; destruct (price j - price k <=? v - u) eqn:?;
      try destruct (price k - price j <=? _) eqn:?; lia.
Qed.

Lemma slopes_change_no_total g one : total group_value (tilted g one) = total group_value g.
Proof. destruct one as [[x y] f]. unfold tilted. rewrite !value_added_to. cbn [group_value sum].
  change (price nothing) with 0. lia. Qed.

Lemma least_difference_le known j k : covers known -> least_difference known j k <= price j - price k.
Proof.
  intros covering. pose proof (covering j). pose proof (covering k) as [_ dear].
  apply (fold_keeps (fun lo => lo <= price j - price k)); [|lia].
  intros lo o holds%(orders_hold _ _ q_on_grid) ?. destruct (_ && _) eqn:?; [|easy].
  assert (dearer o = j /\ cheaper o = k) as [E F] by lia. rewrite E, F in holds. apply Z.max_lub; [easy|].
  assert (cap j <= W) by apply Z.le_min_r. revert dear. unfold price, counted.
  destruct (j <? 0) eqn:?, (k <? 0) eqn:?; lia.
Qed.

Lemma le_group_peak known pair group : covers known -> group_value pair group <= group_peak known pair group.
Proof.
  destruct pair as [x y], group as [tilt pieces]. intros covering.
  pose proof (least_difference_le known x y covering). pose proof (least_difference_le known y x covering).
  apply (le_peak (fun d => d) (fun d => d) (price y - price x)) with (a := 0); [easy|lia].
Qed.

Definition state_value (state : groups * list undecided) := total group_value (fst state) + sum brings (snd state).

Lemma sorting_out_loses_nothing known open g : covers known -> Forall is_faithful open ->
  let next := fold_left (sorted_out known) open (g, []) in
  Forall is_faithful (snd next) /\ total group_value g + sum brings open <= state_value next.
Proof.
  intros covering faithful. rewrite Forall_forall in faithful. split.
  - apply (fold_keeps (fun state => Forall is_faithful (snd state))); [|constructor].
    intros [? ?] b ?%faithful%(stays_faithful known _ covering) ?. unfold sorted_out.
    destruct (offers (still_possible known b)) as [|? [|]]; cbn [snd]; auto.
  - etransitivity; [|apply (fold_adds state_value brings)]; [unfold state_value; cbn [fst snd sum]; lia|].
    intros [g' ?] b kept%faithful%(stays_faithful known _ covering)%(placing_covers_the_payment g').
    unfold sorted_out, state_value. change (brings b) with (brings (still_possible known b)).
    destruct (offers (still_possible known b)) as [|? [|]]; cbn [fst snd sum]; lia.
Qed.

Lemma le_by_boxes tree : forall r g open bound, by_boxes r g open tree = Some bound ->
  within r q -> Forall is_faithful open -> total group_value g + sum brings open <= bound.
Proof.
  induction tree as [slopes|i offset below IHbelow above IHabove]; intros r g open bound made inside faithful;
    pose proof (counted_ranges_cover r inside) as covering; cbn [by_boxes] in made;
    destruct (sorting_out_loses_nothing _ open g covering faithful) as [still kept];
    destruct (fold_left (sorted_out _) _ _) as [g' open']; (etransitivity; [apply kept|]); unfold state_value;
      cbn [fst snd] in *.
  - injection made as <-. etransitivity; [|apply sum_le; intros; now apply le_group_peak].
    apply (fold_keeps (fun g => _ <= total group_value g)); [intros; now rewrite slopes_change_no_total|].
    apply fold_adds. rewrite Forall_forall in still. auto using placing_covers_the_payment.
  - set (cut := _ + offset) in made. pose proof (within_a_half _ _ q_on_grid r i cut inside) as either.
    destruct (halves _ _ _ _). succeeded made. subst bound.
    destruct either; [apply Z.max_le_iff; left|apply Z.max_le_iff; right]; eauto.
Qed.

Lemma le_by_pairs r part tree bound : by_pairs r part tree = Some bound -> within r q ->
  sum (fun b => scale s * count b * payment (loss s) q (values b)) part <= bound.
Proof.
  unfold by_pairs. destruct (_ && _) eqn:checked; [|easy]. apply andb_true_iff in checked as [? fitting].
  rewrite forallb_forall in fitting. intros made inside. apply le_by_boxes in made; [now rewrite sum_map in made|easy|].
  apply Forall_map, Forall_forall. intros b ?. apply faithful_at_first; [lia|auto].
Qed.
End Pairs.
