model WetWell "A wet well whose level a PI controller holds with a variable-speed pump"
  parameter Real area(unit="m2") = 50 "Plan area of the well";
  parameter Real setpoint(unit="m") = 2 "Level to hold";
  parameter Real gain(unit="m2/s") = 0.3 "Flow asked for, per metre of error";
  parameter Real reset_time(unit="s") = 600 "Integral time";
  DutyPoint.VfdPump pump(suction_level=level) annotation(Placement(transformation(extent={{-40,-40},{40,40}})));
  Real inflow(unit="m3/s") "Synthetic; at night it is below the pump's least flow, so that the pump cycles";
  Real level(unit="m", start=setpoint, fixed=true);
  Real integral(unit="m3/s", start=0.1, fixed=true) "The integral part of the demand";
equation
  inflow = 0.22 - 0.12 * cos(4 * asin(1) * time / 86400);
  area * der(level) = inflow - pump.flow_delivered;
  der(integral) = gain * (level - setpoint) / reset_time;
  pump.flow_desired = gain * (level - setpoint) + integral;
  annotation(experiment(StopTime=86400, Interval=60, Tolerance=1e-6), Documentation(info="<html>
<p>Plot level, pump.power and pump.running_share, which is below 1 while the pump cycles.</p></html>"));
end WetWell;
